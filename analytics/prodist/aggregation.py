"""Phase and temporal aggregation: PRODIST module 8, section 8.1, item 9.1.7, as in Macedo's tutorial."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple, TypeAlias

from analytics.events import INTERRUPTION_BELOW_PU, PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU, Event
from analytics.frozen import frozen
from analytics.instants import MILLISECOND_US, MINUTE_US, SECOND_US
from analytics.prodist.rules import ProdistRules
from analytics.spans import ALL_TIME

Kind: TypeAlias = Literal["sag", "swell"]

METHOD_VERSION = 2
"""Raise it when the same events would give other aggregates, so that stored ones are worked out again."""

WINDOW_US = 3 * MINUTE_US
LONG_US = 3 * MINUTE_US
"""An event of this length or more is no short-duration variation (item 8.1.1)."""
UNKNOWN_PHASE = "?"
_MOMENTARY_UP_TO_US = 3 * SECOND_US
_WORST: dict[Kind, Callable[[Iterable[float]], float]] = {"sag": min, "swell": max}


@frozen
class Aggregate:
    """One event as PRODIST counts it. Interruptions are of the kind "sag"."""

    meter: str
    start_us: int
    kind: Kind
    event_class: str
    voltage_pu: float
    duration_ms: float
    phases: str
    """Empty where the meter gave only its worst phase, without naming it."""
    region: str


class Excursion(NamedTuple):
    """A time for which some phases were all below the normal band, or all above it."""

    start_us: int
    end_us: int
    phases: str
    voltages_pu: tuple[float, ...]
    """One for each of `phases`."""

    @property
    def reach_us(self) -> int:
        """An excursion that starts later than this cannot be aggregated with this one directly."""
        window_end_us = self.start_us + WINDOW_US
        return self.end_us if self.end_us > window_end_us else window_end_us


class _Variation(NamedTuple):
    """Excursions that were merged: their worst voltage, and all their phases."""

    start_us: int
    end_us: int
    phases: str
    voltage_pu: float


def excursions(events: Iterable[Event]) -> dict[tuple[str, Kind], list[Excursion]]:
    """Those of each meter and kind, in time order."""
    streams: dict[tuple[str, Kind], list[Excursion]] = defaultdict(list)
    for event in events:
        sagged = swollen = ""
        low_pu: tuple[float, ...] = ()
        high_pu: tuple[float, ...] = ()
        names = phase_names(event)
        for at, voltage_pu in enumerate(event.voltage_pu):
            if voltage_pu is None:
                continue
            if voltage_pu < SAG_BELOW_PU:
                sagged += names[at]
                low_pu += (voltage_pu,)
            elif voltage_pu > SWELL_ABOVE_PU:
                swollen += names[at]
                high_pu += (voltage_pu,)
        if sagged:
            streams[event.meter, "sag"].append(Excursion(event.start_us, event.end_us, sagged, low_pu))
        if swollen:
            streams[event.meter, "swell"].append(Excursion(event.start_us, event.end_us, swollen, high_pu))
    for stream in streams.values():
        stream.sort()
    return streams


def phase_names(event: Event) -> str:
    """A letter for each of the event's voltages."""
    return UNKNOWN_PHASE * len(PHASES) if event.worst_only else PHASES


def aggregate(events: Iterable[Event], rules: ProdistRules, frequency_hz: int = 60) -> list[Aggregate]:
    """The aggregates in time order. They depend on the set of events alone."""
    found = [
        result
        for (meter, kind), stream in excursions(events).items()
        for result in aggregate_stream(meter, kind, stream, rules, frequency_hz)
    ]
    return sorted(found, key=lambda result: (result.start_us, result.meter, result.kind))


def aggregate_stream(
    meter: str,
    kind: Kind,
    stream: list[Excursion],
    rules: ProdistRules,
    frequency_hz: int,
    since_us: int = ALL_TIME[0],
) -> list[Aggregate]:
    """Aggregate one meter's excursions of one kind, given in time order: phases first, then time.

    Those that start before `since_us` are not counted. They only show which phases are in a long event,
    and for that the stream needs all that last into the `LONG_US` before `since_us`.
    """
    cycle_us = SECOND_US // frequency_hz
    if len(stream) == 1:  # Most are alone, and then every rule gives the same.
        ((start_us, end_us, phases, voltages_pu),) = stream
        if start_us < since_us or not cycle_us <= end_us - start_us < LONG_US:
            return []
        named = phases.replace(UNKNOWN_PHASE, "")
        return [
            _classified(meter, kind, start_us, end_us - start_us, _WORST[kind](voltages_pu), named, rules)
        ]
    if rules.duration_limits == "before_phases":
        stream = [
            one for one in _without_dead_phases(stream) if cycle_us <= one.end_us - one.start_us < LONG_US
        ]
    elif stream:
        stream = _cut_long_events(stream)
    stream = [one for one in stream if one.start_us >= since_us]
    windows: list[list[_Variation]] = []
    for group in touching(stream):
        merged = _across_phases(group, kind, rules)
        if not cycle_us <= merged.end_us - merged.start_us < LONG_US:
            continue
        if windows and merged.start_us - windows[-1][0].start_us <= WINDOW_US:
            windows[-1].append(merged)
        else:
            windows.append([merged])
    return [_over_time(meter, kind, window, rules) for window in windows]


def touching(stream: Iterable[Excursion]) -> Iterator[list[Excursion]]:
    """The groups of excursions that overlap or follow each other with no gap."""
    group: list[Excursion] = []
    end_us = 0
    for one in stream:
        if group and one.start_us <= end_us:
            group.append(one)
            end_us = max(end_us, one.end_us)
        else:
            if group:
                yield group
            group, end_us = [one], one.end_us
    if group:
        yield group


def on_phase(stream: Iterable[Excursion], phase: str) -> list[Excursion]:
    return [
        Excursion(one.start_us, one.end_us, phase, (one.voltages_pu[one.phases.index(phase)],))
        for one in stream
        if phase in one.phases
    ]


def _cut_long_events(stream: list[Excursion]) -> list[Excursion]:
    """Keep only the first three minutes of each phase's long events.

    They are still too long to count, and so is what touches them. But a phase that stays low for days,
    as behind a blown VT fuse, no longer joins all later sags on the other phases to itself.
    """
    if max(one.end_us for one in stream) - stream[0].start_us < LONG_US:
        return stream
    kept = []
    for phase in PHASES + UNKNOWN_PHASE:
        for stretch in touching(on_phase(stream, phase)):
            cut_us, end_us = stretch[0].start_us + LONG_US, stretch[0].end_us
            for one in stretch:
                if one.start_us <= cut_us:
                    kept.append(one._replace(end_us=min(one.end_us, cut_us)))
                elif phase == UNKNOWN_PHASE and one.end_us < end_us:
                    # It came and went while the long event went on, so it was on another phase.
                    kept.append(one._replace(end_us=min(one.end_us, one.start_us + LONG_US)))
                end_us = max(end_us, one.end_us)
    return sorted(kept)


def _without_dead_phases(stream: list[Excursion]) -> list[Excursion]:
    """Each phase apart, less what a message says of a phase that is over three minutes into a long event."""
    kept = on_phase(stream, UNKNOWN_PHASE)
    for phase in PHASES:
        long_ones: list[Excursion] = []
        for one in on_phase(stream, phase):
            if not any(other.start_us + LONG_US < one.start_us < other.end_us for other in long_ones):
                kept.append(one)
            if one.end_us - one.start_us >= LONG_US:
                long_ones = [other for other in long_ones if other.end_us > one.start_us] + [one]
    return sorted(kept)


def _across_phases(group: list[Excursion], kind: Kind, rules: ProdistRules) -> _Variation:
    union = _union(group, kind)
    if rules.phase_aggregation == "union":
        return union
    # A sag and the interruption that follows it on the same phase are one stretch of that phase.
    stretches = [
        _union(stretch, kind) for phase in set(union.phases) for stretch in touching(on_phase(group, phase))
    ]
    if rules.phase_aggregation == "critical_phase":
        stretches = [one for one in stretches if one.voltage_pu == union.voltage_pu]
    return union._replace(end_us=union.start_us + max(one.end_us - one.start_us for one in stretches))


def _union(group: list[Excursion], kind: Kind) -> _Variation:
    start_us, end_us, phases, voltages_pu = group[0]
    for one in group[1:]:
        end_us, phases = max(end_us, one.end_us), phases + one.phases
        voltages_pu = (_WORST[kind](voltages_pu), *one.voltages_pu)
    return _Variation(start_us, end_us, phases, _WORST[kind](voltages_pu))


def _over_time(meter: str, kind: Kind, window: list[_Variation], rules: ProdistRules) -> Aggregate:
    starts_us, _, named, voltages_pu = zip(*window, strict=True)
    voltage_pu, all_named = _WORST[kind](voltages_pu), "".join(named)
    phases = "".join([phase for phase in PHASES if phase in all_named])
    duration_us = max([one.end_us - one.start_us for one in window])
    return _classified(meter, kind, starts_us[0], duration_us, voltage_pu, phases, rules)


def _classified(
    meter: str,
    kind: Kind,
    start_us: int,
    duration_us: int,
    voltage_pu: float,
    phases: str,
    rules: ProdistRules,
) -> Aggregate:
    duration_ms = duration_us / MILLISECOND_US
    amplitude = "E" if kind == "swell" else "I" if voltage_pu < INTERRUPTION_BELOW_PU else "A"
    event_class = amplitude + ("MT" if duration_us <= _MOMENTARY_UP_TO_US else "TT")
    region = rules.region(voltage_pu, duration_ms)
    return Aggregate(meter, start_us, kind, event_class, voltage_pu, duration_ms, phases, region)
