"""Distances between places that are given by longitude and latitude."""

import math

_METRES_PER_DEGREE = 111_195.0


def metres_between(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Each is a longitude and a latitude. The earth is taken as flat between them, as along a feeder."""
    east = (other[0] - one[0]) * math.cos(math.radians((one[1] + other[1]) / 2))
    return _METRES_PER_DEGREE * math.hypot(east, other[1] - one[1])
