"""The sags and swells that equipment rides through: ITIC, SEMI F47, or a customer's own curve."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU

Steps: TypeAlias = tuple[tuple[float, float], ...]
"""(duration_ms, voltage_pu): the limit up to and including each duration. The last duration is infinite."""


@dataclass(frozen=True, slots=True)
class ToleranceCurve:
    """A voltage that is exactly on a limit is tolerated."""

    name: str
    lower: Steps
    upper: Steps = ()
    """Empty where the curve says nothing of swells."""

    def trips(self, voltage_pu: ArrayLike, duration_ms: ArrayLike) -> NDArray[np.bool_]:
        """Whether each event is outside the curve. The two arguments broadcast; NaN never trips."""
        outside: NDArray[np.bool_] = np.less(voltage_pu, _limit_pu(self.lower, duration_ms))
        if self.upper:
            return outside | np.greater(voltage_pu, _limit_pu(self.upper, duration_ms))
        return outside


def _limit_pu(steps: Steps, duration_ms: ArrayLike) -> NDArray[np.float64]:
    edges_ms, limits_pu = np.array(steps).T
    return np.asarray(limits_pu[np.searchsorted(edges_ms[:-1], np.asarray(duration_ms))])


def outline(steps: Steps, shortest_ms: float, longest_ms: float) -> list[tuple[float, float]]:
    """The corners (duration_ms, voltage_pu) of one limit between two durations, for drawing."""
    corners = []
    for end_ms, limit_pu in steps:
        if end_ms > shortest_ms and shortest_ms < longest_ms:
            corners += [(shortest_ms, limit_pu), (min(end_ms, longest_ms), limit_pu)]
            shortest_ms = end_ms
    return corners


def custom_curve(name: str, points: Steps) -> ToleranceCurve:
    """A curve from points (duration_ms, voltage_pu), each a voltage that is tolerated for that long.

    Points over 1 pu limit swells and the others limit sags. Past the last point, only the normal band of
    0.9 to 1.1 pu is tolerated. Raises ValueError where the points contradict each other.
    """
    if not points:
        raise ValueError("a curve needs at least one point")
    for duration_ms, voltage_pu in points:
        if not (0 < duration_ms < inf and 0 <= voltage_pu <= 3):
            raise ValueError(
                f"{voltage_pu:g} pu for {duration_ms:g} ms: give a duration over 0 and a voltage of 0 to 3 pu"
            )
    lower = sorted(point for point in points if point[1] <= 1)
    upper = sorted(point for point in points if point[1] > 1)
    for (short_ms, short_pu), (long_ms, long_pu) in (*pairwise(lower), *pairwise(upper)):
        if short_ms == long_ms or abs(long_pu - 1) > abs(short_pu - 1):
            raise ValueError(
                f"{long_pu:g} pu for {long_ms:g} ms contradicts {short_pu:g} pu for {short_ms:g} ms: "
                "a longer event must be no further from 1 pu"
            )
    lasting_low_pu = max([SAG_BELOW_PU, *(voltage_pu for _, voltage_pu in lower)])
    lasting_high_pu = min([SWELL_ABOVE_PU, *(voltage_pu for _, voltage_pu in upper)])
    return ToleranceCurve(
        name, (*lower, (inf, lasting_low_pu)), (*upper, (inf, lasting_high_pu)) if upper else ()
    )


ITIC = custom_curve("ITIC", ((20, 0.0), (500, 0.7), (10_000, 0.8), (500, 1.2)))
SEMI_F47 = custom_curve("SEMI F47", ((200, 0.5), (500, 0.7), (1_000, 0.8)))

STANDARD_CURVES = {"itic": ITIC, "semi-f47": SEMI_F47}
