"""Phase and temporal aggregation, by PRODIST module 8 as Macedo's tutorial works it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from analytics.events import INTERRUPTION_BELOW_PU, PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU, Event
from analytics.instants import MILLISECOND_US, MINUTE_US, SECOND_US
from analytics.prodist.rules import ProdistRules

Kind: TypeAlias = Literal["sag", "swell"]

WINDOW_US = 3 * MINUTE_US
_TOO_LONG_US = 3 * MINUTE_US
_MOMENTARY_UP_TO_US = 3 * SECOND_US


@dataclass(frozen=True, slots=True)
class Aggregate:
    """One event as PRODIST counts it. Interruptions are of the kind "sag"."""

    meter: str
    start_us: int
    kind: Kind
    event_class: str
    voltage_pu: float
    duration_ms: float
    phases: str
    region: str


class Excursion(NamedTuple):
    """A time for which some phases were all below the normal band, or all above it."""

    start_us: int
    end_us: int
    voltage_pu: float
    phases: str

    @property
    def reach_us(self) -> int:
        """An excursion that starts later than this cannot be aggregated with this one directly."""
        return max(self.end_us, self.start_us + WINDOW_US)


def excursions(events: Iterable[Event], rules: ProdistRules) -> dict[tuple[str, Kind], list[Excursion]]:
    """Those of each meter and kind, in time order. An event's phases are apart only if the rule needs it."""
    streams: dict[tuple[str, Kind], list[Excursion]] = defaultdict(list)
    for event in events if rules.phase_aggregation == "union" else _by_phase(events):
        sagged = swollen = ""
        lowest_pu, highest_pu = SAG_BELOW_PU, SWELL_ABOVE_PU
        for phase, voltage_pu in zip(PHASES, event.voltage_pu, strict=True):
            if voltage_pu is not None and voltage_pu < SAG_BELOW_PU:
                sagged, lowest_pu = sagged + phase, min(lowest_pu, voltage_pu)
            elif voltage_pu is not None and voltage_pu > SWELL_ABOVE_PU:
                swollen, highest_pu = swollen + phase, max(highest_pu, voltage_pu)
        if sagged:
            streams[event.meter, "sag"].append(Excursion(event.start_us, event.end_us, lowest_pu, sagged))
        if swollen:
            streams[event.meter, "swell"].append(Excursion(event.start_us, event.end_us, highest_pu, swollen))
    for stream in streams.values():
        stream.sort()
    return streams


def _by_phase(events: Iterable[Event]) -> Iterator[Event]:
    for event in events:
        a, b, c = event.voltage_pu
        for alone in ((a, None, None), (None, b, None), (None, None, c)):
            yield Event(event.meter, event.start_us, event.duration_ms, alone)


def aggregate(events: Iterable[Event], rules: ProdistRules, frequency_hz: int = 60) -> list[Aggregate]:
    """The aggregates in time order. They depend on the set of events alone."""
    found = [
        result
        for (meter, kind), stream in excursions(events, rules).items()
        for result in aggregate_stream(meter, kind, stream, rules, frequency_hz)
    ]
    return sorted(found, key=lambda result: (result.start_us, result.meter, result.kind))


def aggregate_stream(
    meter: str, kind: Kind, stream: list[Excursion], rules: ProdistRules, frequency_hz: int
) -> list[Aggregate]:
    """Aggregate one meter's excursions of one kind, given in time order: phases first, then time."""
    cycle_us = SECOND_US // frequency_hz
    if rules.duration_limits == "before_phases":
        stream = [one for one in stream if cycle_us <= one.end_us - one.start_us < _TOO_LONG_US]
    windows: list[list[Excursion]] = []
    for group in _touching(stream):
        merged = _across_phases(group, kind, rules)
        if not cycle_us <= merged.end_us - merged.start_us < _TOO_LONG_US:
            continue
        if windows and merged.start_us - windows[-1][0].start_us <= WINDOW_US:
            windows[-1].append(merged)
        else:
            windows.append([merged])
    return [_over_time(meter, kind, window, rules) for window in windows]


def _touching(stream: Iterable[Excursion]) -> Iterator[list[Excursion]]:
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


def _across_phases(group: list[Excursion], kind: Kind, rules: ProdistRules) -> Excursion:
    union = _union(group, kind)
    if rules.phase_aggregation == "union":
        return union
    # A sag and the interruption that follows it on the same phase are one stretch of that phase.
    stretches = [
        _union(run, kind)
        for phase in PHASES
        for run in _touching(one for one in group if one.phases == phase)
    ]
    if rules.phase_aggregation == "critical_phase":
        stretches = [one for one in stretches if one.voltage_pu == union.voltage_pu]
    return union._replace(end_us=union.start_us + max(one.end_us - one.start_us for one in stretches))


def _union(group: list[Excursion], kind: Kind) -> Excursion:
    if len(group) == 1:
        return group[0]
    starts, ends, voltages, phases = zip(*group, strict=True)
    worst_pu = min(voltages) if kind == "sag" else max(voltages)
    return Excursion(starts[0], max(ends), worst_pu, "".join(sorted(set("".join(phases)))))


def _over_time(meter: str, kind: Kind, window: list[Excursion], rules: ProdistRules) -> Aggregate:
    start_us, _, voltage_pu, phases = _union(window, kind)
    duration_us = max([one.end_us - one.start_us for one in window])
    duration_ms = duration_us / MILLISECOND_US
    amplitude = "E" if kind == "swell" else "I" if voltage_pu < INTERRUPTION_BELOW_PU else "A"
    event_class = amplitude + ("MT" if duration_us <= _MOMENTARY_UP_TO_US else "TT")
    region = rules.region(voltage_pu, duration_ms)
    return Aggregate(meter, start_us, kind, event_class, voltage_pu, duration_ms, phases, region)
