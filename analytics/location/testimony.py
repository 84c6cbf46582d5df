"""What each meter's messages say about one incident: the sag itself, kept apart from the outage after it."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from statistics import median

from analytics.events import Event
from analytics.instants import MILLISECOND_US
from analytics.location.incidents import Incident
from analytics.location.shots import has_dark_phase, is_dark

_SHORTEST_OUTAGE_MS = 250.0
_START_JITTER_MS = 40.0
_USABLE_PREFAULT_PU = (0.5, 1.5)


@dataclass(frozen=True, slots=True)
class PhaseSag:
    phase: int
    voltage_pu: float
    prefault_pu: float | None
    """None where the meter sent none, or had no supply before."""
    angle_jump_deg: float | None

    @property
    def ratio(self) -> float:
        return self.voltage_pu / (self.prefault_pu or 1.0)


@dataclass(slots=True)
class Testimony:
    sags: list[Event] = field(default_factory=list)
    """Its events that measured the first shot."""
    merged: list[Event] = field(default_factory=list)
    """Its events that ran from the first shot into the outage, and so show only the outage's voltage."""
    dark: bool = False
    """It lost supply, at any shot."""
    late: bool = False
    """It lost supply only as the first shot ended."""

    def phases(self) -> Iterator[PhaseSag]:
        """Each phase that it reported, from the event in which that phase was furthest from 1 pu."""
        low, high = _USABLE_PREFAULT_PU
        for phase in range(3):
            reported = [(v, event) for event in self.sags if (v := event.voltage_pu[phase]) is not None]
            if reported:
                voltage, event = max(reported, key=lambda pair: abs(1 - pair[0]))
                prefault = event.prefault_pu[phase]
                usable = prefault if prefault is not None and low < prefault < high else None
                yield PhaseSag(phase, voltage, usable, event.angle_jump_deg[phase])


@dataclass(frozen=True, slots=True)
class Account:
    """An incident, as the meters that the tables know tell it."""

    meters: dict[str, Testimony]
    first_shot_ms: float | None
    last_shot_ms: float | None
    shots: int

    @property
    def has_sag(self) -> bool:
        return any(testimony.sags for testimony in self.meters.values())


def hear(incident: Incident, known: Collection[str]) -> Account:
    meters = {meter: Testimony() for meter in incident.meters if meter in known}
    outages = [event for event in incident.interruptions if event.meter in known and has_dark_phase(event)]
    for event in outages:
        meters[event.meter].dark = True
    cut_later = {event.meter for event in outages}
    durations_ms = []
    for number, shot in enumerate(incident.shots):
        events = [event for event in shot if event.meter in known]
        fault_ms = _duration_ms(events, cut_later)
        durations_ms.append(fault_ms)
        for event in events + (outages if number == 0 else []):
            testimony = meters[event.meter]
            delay_ms = (event.start_us - shot[0].start_us) / MILLISECOND_US
            at_the_end = fault_ms is not None and delay_ms > max(fault_ms / 2, _START_JITTER_MS)
            if event in outages or _is_outage(event, fault_ms, at_the_end):
                testimony.dark = True
                if number == 0 and at_the_end:
                    testimony.late = True
                elif number == 0 and event not in outages:
                    testimony.merged.append(event)
            elif number == 0:
                testimony.sags.append(event)
    last_ms = durations_ms[-1] if len(durations_ms) > 1 else None
    return Account(meters, durations_ms[0], last_ms, len(durations_ms))


def _duration_ms(events: list[Event], cut_later: set[str]) -> float | None:
    """How long the fault lasted, by the events least likely to hold an outage too."""
    choices: tuple[Iterable[Event], ...] = (
        (event for event in events if not has_dark_phase(event)),
        (event for event in events if not is_dark(event) or event.meter in cut_later),
        (event for event in events if event.duration_ms < _SHORTEST_OUTAGE_MS),
    )
    for choice in choices:
        if durations_ms := [event.duration_ms for event in choice]:
            return median(durations_ms)
    return None


def _is_outage(event: Event, fault_ms: float | None, at_the_end: bool) -> bool:
    if fault_ms is None:
        return True
    outlasts = event.duration_ms > 1.1 * fault_ms + _SHORTEST_OUTAGE_MS / 2
    return has_dark_phase(event) and (outlasts or (at_the_end and is_dark(event)))
