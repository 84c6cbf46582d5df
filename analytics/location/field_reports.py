"""Give trips, fault indications and last gasps to the shots that caused them.

Any of them may be missing, late or wrong. Those that no shot explains tell of a fault that no meter saw.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

from analytics.events import Indication, SupplyReport, Switching, Trip
from analytics.instants import MINUTE_US, SECOND_US
from analytics.location.clocks import MAX_OFFSET_US
from analytics.location.reclosing import LONGEST_SEQUENCE_US
from analytics.location.shots import CLOCK_SKEW_US, LONGEST_SHOT_US, Shot

Report: TypeAlias = Indication | SupplyReport

_TRIP_WITHIN_US = 15 * SECOND_US
_REPORT_WITHIN_US = 30 * SECOND_US
_AFTER_SWITCHING_US = MINUTE_US
_FASTEST_RELAY_MS = 45.0


def add_trips(shots: list[Shot], trips: Iterable[Trip]) -> list[Shot]:
    """The shots in time order, with a new one for each trip that no meter's event explains."""
    starts_us = [shot.start_us for shot in shots]
    strays = []
    for trip in sorted(set(trips), key=lambda trip: (trip.time_us, repr(trip))):
        recent = shots[_between(starts_us, trip.time_us - _TRIP_WITHIN_US, trip.time_us + CLOCK_SKEW_US)]
        if recent:
            _cleared_by(trip, recent).trips.append(trip)
        else:
            strays.append(trip)
    untripped = {shot for shot in shots if not shot.trips} if strays else set()
    unseen: list[Shot] = []
    for trip in strays:
        # A relay's clock may be off too: a fault that a breaker cleared and none reported is this one.
        near = shots[_between(starts_us, trip.time_us - MAX_OFFSET_US, trip.time_us + MAX_OFFSET_US)]
        near = [shot for shot in near if (shot.duration_ms or _FASTEST_RELAY_MS) >= _FASTEST_RELAY_MS]
        if near and untripped.issuperset(near):
            min(near, key=lambda shot: abs(shot.start_us - trip.time_us)).trips.append(trip)
        elif unseen and trip.time_us - unseen[-1].start_us <= CLOCK_SKEW_US:
            unseen[-1].trips.append(trip)
        else:
            unseen.append(Shot(trip.time_us))
            unseen[-1].trips.append(trip)
    return _in_order(shots, unseen)


def _cleared_by(trip: Trip, recent: list[Shot]) -> Shot:
    """The shot that ended at the trip, or else the last to start before it."""
    ended = min(recent, key=lambda shot: abs(shot.cleared_us - trip.time_us))
    if abs(ended.cleared_us - trip.time_us) <= CLOCK_SKEW_US:
        return ended
    return next((shot for shot in reversed(recent) if shot.start_us <= trip.time_us), recent[0])


def add_reports(shots: list[Shot], reports: Iterable[Report], switchings: Iterable[Switching]) -> list[Shot]:
    """The shots in time order, with a new one for each group of reports that tells of a fault of its own."""
    ordered = sorted(set(reports), key=lambda report: (report.time_us, _sender(report)))
    if not ordered:
        return shots
    starts_us = [shot.start_us for shot in shots]
    strays = []
    for report in ordered:
        if not _is_restoration(report):
            if cause := _cause(shots, starts_us, report.time_us):
                cause.reports.append(report)
            else:
                strays.append(report)
    openings_us = sorted(switching.time_us for switching in switchings if not switching.closed)
    reported = {shot for shot in shots if shot.reports}
    unseen = []
    for group in _groups(strays):
        time_us = group[0].time_us
        if openings_us[_between(openings_us, time_us - _AFTER_SWITCHING_US, time_us + LONGEST_SHOT_US)]:
            continue
        near = shots[_between(starts_us, time_us - MAX_OFFSET_US, time_us + MAX_OFFSET_US)]
        if len(set(map(type, group))) > 1:
            # Indicators and smart meters agree on the time, so only a lone meter's clock can be wrong.
            near = [shot for shot in near if len(shot.meters) == 1 and shot not in reported]
        if near:
            min(near, key=lambda shot: abs(shot.start_us - time_us)).reports += group
        elif len(set(map(_sender, group))) > 1:
            # One alone is more often a customer's own breaker, or an indicator set by inrush.
            unseen.append(Shot(time_us))
            unseen[-1].reports += group
    shots = _in_order(shots, unseen)
    _add_restorations(shots, [report for report in ordered if _is_restoration(report)])
    return shots


def _cause(shots: list[Shot], starts_us: list[int], time_us: int) -> Shot | None:
    """The last shot to start before a report. One that only a trip tells of started before its own time."""
    at = bisect_right(starts_us, time_us + CLOCK_SKEW_US)
    if at and time_us - starts_us[at - 1] <= _REPORT_WITHIN_US:
        return shots[at - 1]
    if at < len(shots) and starts_us[at] - time_us <= LONGEST_SHOT_US:
        return shots[at]
    return None


def _groups(reports: list[Report]) -> Iterator[list[Report]]:
    """Reports that follow each other closely. A stream that never pauses is cut at fixed times."""
    runs: list[list[Report]] = []
    for report in reports:
        if not runs or report.time_us - runs[-1][-1].time_us > 2 * _REPORT_WITHIN_US:
            runs.append([])
        runs[-1].append(report)
    for run in runs:
        if run[-1].time_us - run[0].time_us <= LONGEST_SEQUENCE_US:
            yield run
        else:
            yield from (list(part) for _, part in groupby(run, lambda r: r.time_us // LONGEST_SEQUENCE_US))


def _add_restorations(shots: list[Shot], restorations: list[Report]) -> None:
    """Each goes with the same customer's last gasp, if that was within a reclosing sequence's length."""
    if not restorations:
        return
    gasps: dict[tuple[str, ...], list[Shot]] = {}
    for shot in shots:
        for report in shot.reports:
            gasps.setdefault(_sender(report), []).append(shot)
    for report in restorations:
        before = [shot for shot in gasps.get(_sender(report), ()) if shot.start_us <= report.time_us]
        if before and report.time_us - before[-1].start_us <= LONGEST_SEQUENCE_US:
            before[-1].reports.append(report)


def _is_restoration(report: Report) -> bool:
    return isinstance(report, SupplyReport) and report.restored


def _sender(report: Report) -> tuple[str, ...]:
    if isinstance(report, Indication):
        return (report.indicator,)
    return report.feed, report.load or "", report.bus or ""


def _between(times_us: Sequence[int], since_us: int, until_us: int) -> slice:
    return slice(bisect_left(times_us, since_us), bisect_right(times_us, until_us))


def _in_order(shots: list[Shot], more: list[Shot]) -> list[Shot]:
    return sorted(shots + more, key=lambda shot: shot.start_us) if more else shots
