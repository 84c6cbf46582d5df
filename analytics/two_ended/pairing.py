"""Pair the reports of a line's two ends into incidents, whatever their order of arrival."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from analytics.instants import MILLISECOND_US, SECOND_US, to_compact_iso
from analytics.location.results import Candidate, Location, Unlocated
from analytics.notes import note
from analytics.two_ended.line import MAX_CLOCK_OFFSET_S, MonitoredLine
from analytics.two_ended.locator import locate_on_line
from analytics.two_ended.reports import LineEndReport

RECLOSE_US = 30 * SECOND_US
REACH_US = 4 * MAX_CLOCK_OFFSET_S * SECOND_US + 2 * RECLOSE_US
"""A report changes only the incidents that start within this time of it."""

_SIMULTANEOUS_US = 50 * MILLISECOND_US
_PARTNERS_TRIED = 3
_SAME_PLACE = 0.03
"""Of the line's length."""


@dataclass(frozen=True, slots=True)
class LineIncident:
    id: str
    line: str
    start_us: int
    """By S's clock, unless only R has reported."""
    end_us: int
    meters: tuple[str, ...]
    """The ids of the ends that reported."""
    shots: int
    result: Location | Unlocated
    reports: tuple[LineEndReport, ...] = ()
    """All that it is made of."""


def pair_reports(
    network_id: str, line: MonitoredLine, reports: Iterable[LineEndReport]
) -> list[LineIncident]:
    """The incidents in time order. They depend on the set of reports alone."""
    own = sorted(
        {report for report in reports if report.line == line.id}, key=lambda one: (one.start_us, repr(one))
    )
    from_s, from_r = (_Reports([report for report in own if report.end == end]) for end in "sr")
    incidents = []
    in_second: Counter[str] = Counter()
    for incident in _with_reclosures(sorted(_shots(line, from_s, from_r), key=lambda shot: shot.start_us)):
        name = f"{network_id}-{line.id}-{to_compact_iso(incident.start_us)}"
        in_second[name] += 1
        incidents.append(replace(incident, id=name if in_second[name] == 1 else f"{name}-{in_second[name]}"))
    return incidents


class _Reports:
    """One end's reports, in time order."""

    def __init__(self, reports: list[LineEndReport]) -> None:
        self.all = reports
        self._starts_us = [report.start_us for report in reports]

    def between(self, first_us: int, last_us: int) -> list[LineEndReport]:
        return self.all[bisect_left(self._starts_us, first_us) : bisect_right(self._starts_us, last_us)]

    def rank(self, report: LineEndReport) -> int:
        """How many came just before it: a clock's offset does not change that."""
        earliest = bisect_left(self._starts_us, report.start_us - RECLOSE_US)
        return bisect_left(self._starts_us, report.start_us) - earliest


def _shots(line: MonitoredLine, from_s: _Reports, from_r: _Reports) -> Iterator[LineIncident]:
    paired = set()
    for s in from_s.all:
        partners = _partners(line, s, from_s.rank(s), from_r)
        if partners:
            r = next((one for one in partners if isinstance(_locate(line, s, one), Location)), partners[0])
            paired.add(r)
            yield replace(_shot(line, s, line.end_ids, _locate(line, s, r)), reports=(s, r))
        else:
            yield _lone_shot(line, s)
    yield from (_lone_shot(line, r) for r in from_r.all if r not in paired)


def _partners(line: MonitoredLine, s: LineEndReport, rank: int, from_r: _Reports) -> list[LineEndReport]:
    """R's reports that may be of the same fault, the likeliest first."""

    def unlikeliness(r: LineEndReport) -> tuple[bool, bool, int]:
        apart_us = abs(r.start_us - s.start_us)
        return apart_us > _SIMULTANEOUS_US, from_r.rank(r) != rank, apart_us

    reach_us = round(line.max_clock_offset_s * SECOND_US)
    near = from_r.between(s.start_us - reach_us, s.start_us + reach_us)
    return sorted(near, key=unlikeliness)[:_PARTNERS_TRIED]


def _shot(
    line: MonitoredLine, report: LineEndReport, ends: tuple[str, ...], result: Location | Unlocated
) -> LineIncident:
    end_us = report.start_us + round((report.duration_ms or 0) * MILLISECOND_US)
    return LineIncident("", line.id, report.start_us, end_us, ends, 1, result, (report,))


def _lone_shot(line: MonitoredLine, report: LineEndReport) -> LineIncident:
    own, other = line.end_ids if report.end == "s" else line.end_ids[::-1]
    reason = note("one_end_only", end=own, line=line.id, other=other, within_s=line.max_clock_offset_s)
    return _shot(line, report, (own,), Unlocated(reason))


def _with_reclosures(shots: list[LineIncident]) -> list[LineIncident]:
    """A located fault after a quiet spell takes the shots that follow it, but for those located elsewhere.

    One end recloses first, onto a line that is open at the other, so such a shot often has no location.
    """
    incidents: list[LineIncident] = []
    opening = 0
    for index, shot in enumerate(shots):
        if not index or shot.start_us - shots[index - 1].start_us > RECLOSE_US:
            opening = len(incidents)
        elif _is_reclosure(first := incidents[opening], shot):
            incidents[opening] = replace(
                first,
                end_us=max(first.end_us, shot.end_us),
                shots=first.shots + 1,
                reports=first.reports + shot.reports,
            )
            continue
        incidents.append(shot)
    return incidents


def _is_reclosure(first: LineIncident, shot: LineIncident) -> bool:
    if shot.start_us - first.start_us > RECLOSE_US or isinstance(first.result, Unlocated):
        return False
    if isinstance(shot.result, Unlocated):
        return True
    apart = abs(shot.result.candidates[0].fraction - first.result.candidates[0].fraction)
    return apart < _SAME_PLACE and shot.result.phases == first.result.phases


@lru_cache(maxsize=1024)
def _locate(line: MonitoredLine, s: LineEndReport, r: LineEndReport) -> Location | Unlocated:
    fault = locate_on_line(line, s, r)
    if isinstance(fault, Unlocated):
        return Unlocated(note("on_line", line=line.id, reason=fault.reason))
    summary = note(
        "by_both_ends",
        distance_km=round(fault.distance_km, 2),
        uncertainty_km=round(max(fault.uncertainty_km, 0.01), 2),
        end=line.end_ids[0],
        other=line.end_ids[1],
        clock_offset_ms=round(fault.clock_offset_ms, 2),
    )
    return Location(
        method="two-ended",
        fault_type=fault.fault_type,
        phases=fault.phases,
        candidates=(
            Candidate(
                line.id, 1.0, round(fault.distance_km, 3), round(fault.distance_km / line.length_km, 6)
            ),
        ),
        zone=(line.id,),
        resistance_ohm=round(fault.resistance_ohm, 2),
        current_a=float(round(fault.current_a)),
        notes=(summary, *(one.as_note() for one in fault.corrections), *fault.notes),
    )
