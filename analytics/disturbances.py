"""Count one meter's events as a customer feels them, for comparison with a study's prediction.

A study predicts one sag or interruption for each fault, whatever its phases and reclose shots. PRODIST's
aggregates cannot stand in for that count: they keep sags and swells apart, and call one lost phase an
interruption. Only their three-minute window is used here.
"""

from collections.abc import Iterable
from typing import NamedTuple

from analytics.events import SAG_BELOW_PU, Event
from analytics.location.shots import is_dark
from analytics.prodist.aggregation import WINDOW_US
from analytics.tolerance_curves import ToleranceCurve


class DisturbanceCounts(NamedTuple):
    sags: int
    interruptions: int
    """Those in which every phase was lost. They are not counted as sags too."""
    trips: int
    """Those that the equipment would not ride through."""


def count_disturbances(events: Iterable[Event], curve: ToleranceCurve) -> DisturbanceCounts:
    """`events` are in time order. A disturbance is an event and those that start within three minutes."""
    disturbances: list[list[Event]] = []
    for event in events:
        if not disturbances or event.start_us - disturbances[-1][0].start_us > WINDOW_US:
            disturbances.append([])
        disturbances[-1].append(event)
    sags = interruptions = trips = 0
    for disturbance in disturbances:
        points = [
            (pu, event.duration_ms) for event in disturbance for pu in event.voltage_pu if pu is not None
        ]
        interrupted = any(map(is_dark, disturbance))
        interruptions += interrupted
        sags += not interrupted and min(points)[0] < SAG_BELOW_PU
        trips += bool(curve.trips(*zip(*points, strict=True)).any())
    return DisturbanceCounts(sags, interruptions, trips)
