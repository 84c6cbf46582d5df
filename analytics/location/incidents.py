"""Gather the events of all meters into incidents: one fault, with its interruptions and reclose shots.

A shot that repeats the voltages of a recent one is a reclosure onto the same fault. Any other is a new
fault, however close in time.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from analytics.events import NO_PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU, Event, Indication, SupplyReport, Trip
from analytics.instants import MILLISECOND_US, SECOND_US, to_datetime
from analytics.location.bursts import QUIET_GAP_US, REACH_US, bursts
from analytics.location.shots import CLOCK_SKEW_US, Shot, find_shots

__all__ = ["REACH_US", "Incident", "find_incidents"]

_LOOK_BACK_FAULTS = 32
_TRIP_WINDOW_US = 15 * SECOND_US

# An id names a slot of time, so that it survives a late event with a slightly earlier start.
_ID_SLOT_US = 10 * SECOND_US
_ID_SLOT_LEAD_US = 5_500 * MILLISECOND_US  # no slot starts on a whole second, where coarse clocks tick


@dataclass(frozen=True, slots=True)
class Incident:
    id: str
    start_us: int
    end_us: int
    meters: tuple[str, ...]
    shots: tuple[tuple[Event, ...], ...]
    """The events that began with each application of the fault."""
    interruptions: tuple[Event, ...]
    """The events that began when a device opened."""
    trips: tuple[Trip, ...]
    indications: tuple[Indication, ...] = ()
    supply_reports: tuple[SupplyReport, ...] = ()


def find_incidents(network_id: str, events: Iterable[Event], trips: Iterable[Trip] = ()) -> list[Incident]:
    """The incidents in time order. They depend on the sets of events and trips alone."""
    faults = [fault for burst in bursts(_in_order(events)) for fault in _faults(find_shots(burst))]
    tripped = _trips_by_fault(faults, trips)
    incidents = []
    in_slot: Counter[int] = Counter()
    for index, shots in enumerate(faults):
        slot_us = (shots[0].start_us + _ID_SLOT_LEAD_US) // _ID_SLOT_US * _ID_SLOT_US
        in_slot[slot_us] += 1
        ordinal = f"-{in_slot[slot_us]}" if in_slot[slot_us] > 1 else ""
        stamp = to_datetime(slot_us).isoformat()[:19].replace("-", "").replace(":", "")
        incidents.append(_incident(f"{network_id}-{stamp}Z{ordinal}", shots, tripped[index]))
    return incidents


def _in_order(events: Iterable[Event]) -> list[Event]:
    def moment(event: Event) -> tuple[int, str]:
        return event.start_us, event.meter

    ordered = []
    for _, same in groupby(sorted(events, key=moment), key=moment):
        tied = list(same)
        ordered += tied if len(tied) == 1 else sorted(set(tied), key=repr)
    return ordered


def _faults(shots: list[Shot]) -> list[list[Shot]]:
    faults: list[list[Shot]] = []
    for shot in shots:
        if not any(map(_is_disturbance, shot.events + shot.aftermath)):
            continue
        for fault in reversed(faults[-_LOOK_BACK_FAULTS:]):
            if shot.start_us - fault[-1].start_us <= QUIET_GAP_US and shot.repeats(fault[0]):
                fault.append(shot)
                break
        else:
            faults.append([shot])
    return faults


def _is_disturbance(event: Event) -> bool:
    return event.current_a != NO_PHASES or any(
        value is not None and not SAG_BELOW_PU <= value <= SWELL_ABOVE_PU for value in event.voltage_pu
    )


def _trips_by_fault(faults: list[list[Shot]], trips: Iterable[Trip]) -> dict[int, list[Trip]]:
    """Each trip goes to the last shot that started before it."""
    shots = sorted((shot.start_us, index) for index, fault in enumerate(faults) for shot in fault)
    tripped = defaultdict(list)
    for trip in sorted(set(trips), key=lambda trip: (trip.time_us, trip.device)):
        for latest_us in (trip.time_us, trip.time_us + CLOCK_SKEW_US):
            at = bisect_right(shots, (latest_us, len(faults)))
            if at and trip.time_us - shots[at - 1][0] <= _TRIP_WINDOW_US:
                tripped[shots[at - 1][1]].append(trip)
                break
    return tripped


def _incident(name: str, shots: list[Shot], trips: list[Trip]) -> Incident:
    aftermath = tuple(event for shot in shots for event in shot.aftermath)
    events = [*(event for shot in shots for event in shot.events), *aftermath]
    return Incident(
        id=name,
        start_us=shots[0].start_us,
        end_us=max(event.end_us for event in events),
        meters=tuple(sorted({event.meter for event in events})),
        shots=tuple(tuple(shot.events) for shot in shots),
        interruptions=aftermath,
        trips=tuple(trips),
    )
