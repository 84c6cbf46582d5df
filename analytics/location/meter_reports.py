"""What each meter's messages say about one incident: the sag itself, kept apart from the outage after it."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from analytics.events import PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU, Event
from analytics.instants import MILLISECOND_US
from analytics.location.incidents import Incident
from analytics.location.model_learning import MeterHabits
from analytics.location.rms_window import fault_cycles, is_in_half_cycles
from analytics.location.shots import has_dark_phase, is_dark
from analytics.location.steady_part import SteadyPart, steady_part
from analytics.location.uncertainty import DURATION_NOISE_S

_SHORTEST_OUTAGE_MS = 250.0
_START_JITTER_MS = 40.0
_LONGEST_FAULT_MS = 15_000.0
_USABLE_PREFAULT_PU = (0.5, 1.5)
_CLASS_A_SHARE = 0.8  # of a meter's durations that are in half cycles; by chance, some of any meter's are


class Duration(NamedTuple):
    ms: float
    spread_ms: float


@dataclass(frozen=True, slots=True)
class PhaseSag:
    phase: int | None
    """None for the worst phase of a meter that does not say which."""
    voltage_pu: float
    prefault_pu: float | None
    """None where the meter sent none, or had no supply before."""
    angle_jump_deg: float | None = None
    steady: SteadyPart | None = None
    """The record that it was read from. Without one, it is an event's extreme."""

    @property
    def ratio(self) -> float:
        return self.voltage_pu / (self.prefault_pu or 1.0)


@dataclass(slots=True)
class MeterReport:
    habits: MeterHabits = field(default_factory=MeterHabits)
    """With this incident's events counted."""
    class_a: bool = True
    """It measures one cycle at a time, every half cycle."""
    sags: list[Event] = field(default_factory=list)
    """Its events that measured the first shot."""
    merged: list[Event] = field(default_factory=list)
    """Its events that ran from the first shot into the outage, and so show only the outage's voltage."""
    late: list[Event] = field(default_factory=list)
    """Its outages that began only as the first shot ended."""
    steady: list[SteadyPart] = field(default_factory=list)
    dark: bool = False
    """It lost supply, at any shot."""

    def phases(self) -> Iterator[PhaseSag]:
        """Each phase from a record, or else from the event in which it was furthest from 1 pu."""
        for phase in range(3):
            recorded = [(v, part) for part in self.steady if (v := part.voltage_pu[phase]) is not None]
            named = (event for event in self.sags if not event.worst_only)
            reported = [(v, event) for event in named if (v := event.voltage_pu[phase]) is not None]
            voltage, event = max(reported, key=lambda pair: abs(1 - pair[0]), default=(0.0, None))
            angle = event.angle_jump_deg[phase] if event else None
            if recorded:
                voltage, part = recorded[0]
                angle = angle if part.angle_jump_deg[phase] is None else part.angle_jump_deg[phase]
                yield PhaseSag(phase, voltage, _usable(part.prefault_pu[phase]), angle, part)
            elif event:
                yield PhaseSag(phase, voltage, _usable(event.prefault_pu[phase]), angle)
        worst = [
            PhaseSag(None, e.voltage_pu[0] or 0.0, _usable(e.prefault_pu[0]))
            for e in self.sags
            if e.worst_only
        ]
        worst.sort(key=lambda sag: sag.voltage_pu)
        yield from (sag for sag in worst[:1] if sag.voltage_pu < 1)
        yield from (sag for sag in worst[-1:] if sag.voltage_pu >= 1)


@dataclass(frozen=True, slots=True)
class Reports:
    """An incident, as told by the meters that the tables know."""

    meters: dict[str, MeterReport]
    first_shot: Duration | None
    last_shot: Duration | None
    shots: int


def read_reports(
    incident: Incident, known: Collection[str], frequency_hz: float, habits: Mapping[str, MeterHabits]
) -> Reports:
    shots = [[event for event in shot if event.meter in known] for shot in incident.shots] or [[]]
    outages = [event for event in incident.interruptions if event.meter in known and has_dark_phase(event)]
    meters = _with_habits([*(event for shot in shots for event in shot), *outages], frequency_hz, habits)
    cut_later, cycle_ms = {event.meter for event in outages}, 1000 / frequency_hz
    for name in cut_later:
        meters[name].dark = True
    second_us = min((event.start_us for shot in shots[1:] for event in shot), default=math.inf)
    first_outages = [event for event in outages if event.start_us < second_us]

    durations = []
    for number, events in enumerate(shots):
        timed = _timed_events(events, cut_later)
        duration = _duration(timed, meters, cycle_ms)
        if number == 0:
            duration = duration or _until_interruption([*events, *first_outages], cycle_ms)
            _sort_first_shot(events, first_outages, timed, duration, meters)
            duration = _with_records(duration, meters, frequency_hz)
        for event in events:
            meters[event.meter].dark |= number > 0 and _is_outage(event, duration, at_the_end=False)
        durations.append(duration)
    return Reports(meters, durations[0], durations[-1] if len(durations) > 1 else None, len(durations))


def _usable(prefault_pu: float | None) -> float | None:
    low, high = _USABLE_PREFAULT_PU
    return prefault_pu if prefault_pu is not None and low < prefault_pu < high else None


def _with_habits(
    events: list[Event], frequency_hz: float, habits: Mapping[str, MeterHabits]
) -> dict[str, MeterReport]:
    """A meter with few events of its own is taken to be like the others of the incident."""
    counted: dict[str, MeterHabits] = {}
    for event in events:
        sent = "" if event.worst_only else "".join(PHASES[phase] for phase in phases_of(event))
        telling = event.duration_ms < _SHORTEST_OUTAGE_MS * 4
        in_halves = is_in_half_cycles(event.duration_ms, frequency_hz)
        before = counted.get(event.meter) or habits.get(event.meter, MeterHabits())
        counted[event.meter] = before.after(sent, telling and in_halves, telling and not in_halves)
    halves = sum(one.half_cycle_events for one in counted.values()) + 1
    usual = halves / (halves + sum(one.other_events for one in counted.values()))
    return {
        name: MeterReport(
            one,
            one.half_cycle_events + 3 * usual
            > _CLASS_A_SHARE * (one.half_cycle_events + one.other_events + 3),
        )
        for name, one in sorted(counted.items())
    }


def phases_of(event: Event) -> list[int]:
    return [phase for phase in range(3) if event.worst_only or event.voltage_pu[phase] is not None]


def _timed_events(events: list[Event], cut_later: set[str]) -> list[Event]:
    """The events of a shot that are least likely to hold an outage too."""
    choices: tuple[Iterable[Event], ...] = (
        (event for event in events if not has_dark_phase(event)),
        (event for event in events if not is_dark(event) or event.meter in cut_later),
        (event for event in events if event.duration_ms < _SHORTEST_OUTAGE_MS),
    )
    outlasted = [event for event in events if event.duration_ms >= _SHORTEST_OUTAGE_MS and is_dark(event)]
    for choice in choices:
        if timed := [event for event in choice if event not in outlasted]:
            return timed
    return []


def _duration(events: list[Event], meters: dict[str, MeterReport], cycle_ms: float) -> Duration | None:
    if not events:
        return None
    windowed = []
    for event in events:
        pairs = [
            (v, p or 1.0) for v, p in zip(event.voltage_pu, event.prefault_pu, strict=True) if v is not None
        ]
        outside = [pair for pair in pairs if not SAG_BELOW_PU <= pair[0] <= SWELL_ABOVE_PU]
        if outside and meters[event.meter].class_a:
            windowed.append((event.duration_ms / cycle_ms, *max(outside, key=lambda pair: abs(1 - pair[0]))))
    if 2 * len(windowed) > len(events):
        cycles, spread = fault_cycles(windowed)
        return Duration(cycles * cycle_ms, spread * cycle_ms)
    logged_ms = median(event.duration_ms for event in events)
    return Duration(logged_ms, 1000 * DURATION_NOISE_S) if logged_ms else None


def _until_interruption(events: list[Event], cycle_ms: float) -> Duration | None:
    """From a dip that ran into the outage to an event that began with the outage.

    Between two meters, their events must also end together, which shows that their clocks agree.
    """
    dark = sorted((event for event in events if has_dark_phase(event)), key=lambda event: event.start_us)
    for later in dark[1:]:
        first = next(event for event in dark if event.meter == later.meter)
        if first is later and abs(later.end_us - dark[0].end_us) < _START_JITTER_MS * MILLISECOND_US:
            first = dark[0]
        delay_ms = (later.start_us - first.start_us) / MILLISECOND_US
        if first.meter == later.meter and set(phases_of(first)) & set(phases_of(later)):
            delay_ms -= 0.75 * cycle_ms  # an interruption is logged only once a whole window is dark
        if _START_JITTER_MS < delay_ms < _LONGEST_FAULT_MS:
            return Duration(delay_ms, cycle_ms / 2)
    return None


def _sort_first_shot(
    events: list[Event], outages: list[Event], timed: list[Event], duration: Duration | None,
    meters: dict[str, MeterReport],
) -> None:  # fmt: skip
    if not events:
        return
    began_us = median(event.start_us for event in timed) if timed else min(e.start_us for e in events)
    for event in events + outages:
        report = meters[event.meter]
        own_us = min(other.start_us for other in events + outages if other.meter == event.meter)
        by_own_clock, by_others = ((event.start_us - us) / MILLISECOND_US for us in (own_us, began_us))
        at_the_end = duration is not None and (
            by_own_clock > max(duration.ms / 2, _START_JITTER_MS)
            or (
                by_others > _START_JITTER_MS
                and abs(by_others - duration.ms) < _START_JITTER_MS + duration.ms / 8
            )
        )
        if event not in outages and not _is_outage(event, duration, at_the_end):
            report.sags.append(event)
            continue
        report.dark = True
        if at_the_end:
            report.late.append(event)
        elif event not in outages:
            report.merged.append(event)


def _is_outage(event: Event, fault: Duration | None, at_the_end: bool) -> bool:
    if fault is None:
        return has_dark_phase(event)
    outlasts = event.duration_ms > 1.1 * fault.ms + _SHORTEST_OUTAGE_MS / 2
    return has_dark_phase(event) and (outlasts or (at_the_end and is_dark(event)))


def _with_records(
    duration: Duration | None, meters: dict[str, MeterReport], frequency_hz: float
) -> Duration | None:
    """Reads the records of the first shot. The duration that they show replaces a less exact one."""
    for report in meters.values():
        found = (steady_part(event, frequency_hz) for event in report.sags + report.merged)
        report.steady = [part for part in found if part is not None]
    timed = [(p.cycles, p.cycles_spread) for report in meters.values() for p in report.steady if p.cycles]
    if not timed:
        return duration
    cycles, spread = (median(column) for column in zip(*timed, strict=True))
    recorded = Duration(1000 * cycles / frequency_hz, 1000 * spread / frequency_hz)
    return duration if duration and duration.spread_ms < 0.8 * recorded.spread_ms else recorded
