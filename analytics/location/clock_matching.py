"""Find the shots that are one, seen by meters whose clocks disagree.

Two shots may be one if they last as long, no meter saw both, and they were not cleared by different devices.
They are joined only if nothing known of their clocks says otherwise, and no other pairing fits as well.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from functools import cached_property
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from analytics.events import Event, Trip
from analytics.instants import MILLISECOND_US, SECOND_US
from analytics.location.clocks import IN_STEP_US, MAX_OFFSET_US, Clock, Sample
from analytics.location.shots import CLOCK_SKEW_US, LONGEST_SHOT_US, Shot, depth_pu
from analytics.spans import merge

ClockAt: TypeAlias = Callable[[str, int], Clock | None]
"""What had been learned of a meter's clock before an instant."""

_MATCH_WITHIN_US = 2 * MAX_OFFSET_US  # each of two clocks may be two minutes off, either way
_SAME_DURATION_MS = 35.0
_SAME_DURATION_SHARE = 0.2
_SAME_SHIFT_US = 100 * MILLISECOND_US
_REPORTED_WITHIN_US = 5 * SECOND_US
_WIDELY_SEEN_METERS = 3
_LEAST_DEPTH_PU = 0.13  # two meters that each barely left the band say nothing of each other's clocks
_MOST_SHOTS_WHEN_QUIET = 24
_MOST_SHOTS_OF_ONE_FAULT = 4
_MOST_SHOTS = 400
_LEAST_VOTES_IN_A_STORM = 3
_FEW_METERS = 5
_LARGE_SITE_METERS = 100

_time_us = attrgetter("time_us")


class Match(NamedTuple):
    shot: Shot
    partner: Shot
    shift_us: int
    """How far the shot's stamps are ahead of its partner's."""
    joined: bool
    """False where it only looks so. If the next fault shows the same, the clock has been set anew."""


class _Seen:
    """A shot, with what is known of its meters' clocks."""

    def __init__(self, shot: Shot, clock_at: ClockAt, trips: Sequence[Trip]) -> None:
        self.shot = shot
        self.start_us = shot.start_us
        self.meters = shot.meters
        self.partners: set[str] = set()
        """The meters of the shots that have been joined to it."""
        self.matched = False
        self._clock_at, self._trips = clock_at, trips

    @cached_property
    def tripped(self) -> set[str]:
        """The devices that report a trip just as its meters say that it was cleared."""
        cleared_us = self.shot.cleared_us
        since_us = (cleared_us or self.start_us) - CLOCK_SKEW_US
        until_us = cleared_us + CLOCK_SKEW_US if cleared_us else self.start_us + _REPORTED_WITHIN_US
        first = bisect_left(self._trips, since_us, key=_time_us)
        return {
            trip.device for trip in self._trips[first : bisect_right(self._trips, until_us, key=_time_us)]
        }

    @cached_property
    def clocks(self) -> list[Clock]:
        return [clock for meter in self.meters if (clock := self._clock_at(meter, self.start_us))]

    @cached_property
    def references(self) -> set[int]:
        return {clock.reference for clock in self.clocks if clock.samples}

    @cached_property
    def tolerance_us(self) -> float:
        return min((clock.tolerance_us(self.start_us) for clock in self.clocks), default=MAX_OFFSET_US)

    @cached_property
    def correction_us(self) -> int:
        return min((clock.offset_us(self.start_us) for clock in self.clocks), key=abs, default=0)

    @cached_property
    def uncorrected(self) -> int:
        return len(self.meters) - sum(clock.offset_us(self.start_us) != 0 for clock in self.clocks)

    def expects(self, shift_us: int) -> bool:
        """Whether a meter's last fault suggested this shift, or it says that the clock has been put right."""
        for clock in self.clocks:
            offset_us = clock.offset_us(self.start_us) + shift_us
            if abs(offset_us) <= CLOCK_SKEW_US or clock.confirms(Sample(self.start_us, offset_us)):
                return True
        return False


class _Nearby(NamedTuple):
    """The shots around one, that bear on its match."""

    partners: list[_Seen]
    """Those that it may be matched with. In a storm, only shots that several meters saw."""
    same_meters: set[_Seen]
    storm: bool


def coincidences(shots: list[Shot], in_model: Container[str], site_meters: int) -> set[Shot]:
    """The shots whose meters may have seen unrelated faults at one time, and so say nothing of clocks.

    That is common where no model ties them to one network, and the site is large or many of its meters are
    reporting. It is then taken for one fault only if three of them agree on its start and its duration.
    """
    starts_us = [shot.start_us for shot in shots]
    return {
        shot
        for shot in shots
        if len(shot.events) > 1
        and not (in_model and any(meter in in_model for meter in shot.by_meter))
        and not _three_agree(shot.events)
        and (site_meters >= _LARGE_SITE_METERS or _has_many_meters(shots, _around(starts_us, shot.start_us)))
    }


def _three_agree(events: list[Event]) -> bool:
    """The events must be in time order."""
    for at, first in enumerate(events[: 1 - _WIDELY_SEEN_METERS]):
        alike = set()
        for event in islice(events, at, None):
            if event.start_us - first.start_us > IN_STEP_US:
                break
            if _last_as_long(first.duration_ms, event.duration_ms):
                alike.add(event.meter)
                if len(alike) == _WIDELY_SEEN_METERS:
                    return True
    return False


def _has_many_meters(shots: list[Shot], part: slice) -> bool:
    meters: set[str] = set()
    for at in range(part.start, part.stop):
        meters.update(shots[at].by_meter)
        if len(meters) > _FEW_METERS:
            return True
    return False


def match_shots(
    shots: list[Shot],
    by_chance: Container[Shot],
    clock_at: ClockAt,
    in_model: Container[str],
    trips: Sequence[Trip],
    reports_us: Sequence[int],
) -> list[Match]:
    """Each shot is matched with one that more meters saw, or whose time is surer, and is not `by_chance`.

    `in_model` has the meters that are known to share a network. `trips` are in time order, and so are
    `reports_us`, the times of trips, indications and last gasps: of two meters that disagree, the one that
    they bear out is right.
    """

    def rank(one: _Seen) -> tuple[int, float, bool, list[str]]:
        at = bisect_left(reports_us, one.start_us)
        reported = at < len(reports_us) and reports_us[at] - one.start_us <= _REPORTED_WITHIN_US
        return -len(one.meters), one.tolerance_us, not reported, sorted(one.meters)

    leading = {shot for shot in shots if shot not in by_chance and _may_lead(shot, in_model)}
    starts_us = [shot.start_us for shot in shots]
    # A match is weighed against the other shots of its meters, which may be as far again from the leader.
    bearing = merge(
        (shot.start_us - 2 * _MATCH_WITHIN_US, shot.start_us + 2 * _MATCH_WITHIN_US) for shot in leading
    )
    seen = [
        _Seen(shot, clock_at, trips)
        for since_us, until_us in bearing
        for shot in shots[bisect_left(starts_us, since_us) : bisect_right(starts_us, until_us)]
    ]
    leaders = [one for one in seen if one.shot in leading]
    widely_seen = [one for one in leaders if len(one.meters) >= _WIDELY_SEEN_METERS]
    leaders_us, widely_seen_us = ([one.start_us for one in some] for some in (leaders, widely_seen))
    of_meter: dict[str, list[_Seen]] = defaultdict(list)
    for one in seen:
        for meter in one.meters:
            of_meter[meter].append(one)
    nearby = {}
    for one in seen:
        around = _around(starts_us, one.start_us)
        near = widely_seen[_around(widely_seen_us, one.start_us)]
        storm = around.stop - around.start > _MOST_SHOTS_WHEN_QUIET or len(near) > _MOST_SHOTS_OF_ONE_FAULT
        if not storm:
            near = leaders[_around(leaders_us, one.start_us)]
        if near in ([], [one]) or around.stop - around.start > _MOST_SHOTS:
            continue
        own = {
            other
            for meter in one.meters
            for other in of_meter[meter][_around(of_meter[meter], one.start_us, _start_us)]
        }
        # In a storm, a single coincidence says nothing about a clock that is not known yet.
        if not storm or len(own) >= _LEAST_VOTES_IN_A_STORM or one.clocks:
            nearby[one] = _Nearby(near, own, storm)
    ranks = {
        one: rank(one) for one in {*nearby, *(other for each in nearby.values() for other in each.partners)}
    }
    matches = []
    for one in sorted(nearby, key=ranks.__getitem__):
        partners = [
            other for other in nearby[one].partners if ranks[other] < ranks[one] and not other.matched
        ]
        if match := _best_match(one, nearby[one]._replace(partners=partners), in_model):
            matches.append(match)
    return matches


def _may_lead(shot: Shot, in_model: Container[str]) -> bool:
    """Whether other shots may be matched with it: its meter is in the model, or several saw it."""
    if shot.events[0].meter in in_model:
        return True
    return len(shot.meters if shot.aftermath else shot.by_meter) > 1


def _start_us(one: _Seen) -> int:
    return one.start_us


def _around(ordered: list[Any], time_us: int, key: Callable[[Any], int] | None = None) -> slice:
    """The shots near enough in time to match."""
    return slice(
        bisect_left(ordered, time_us - _MATCH_WITHIN_US, key=key),
        bisect_right(ordered, time_us + _MATCH_WITHIN_US, key=key),
    )


def _best_match(one: _Seen, nearby: _Nearby, in_model: Container[str]) -> Match | None:
    """The pairing whose shift also pairs the most other shots of the same meters."""
    partners, same_meters, storm = nearby
    pairings = [
        (other, us) for other, us in _pairings(one, partners) if other.partners.isdisjoint(one.meters)
    ]
    if not pairings:
        return None
    expected = [(other, us) for other, us in pairings if _within_tolerance(one, other, us) or one.expects(us)]
    shifts_us = sorted(us for own in same_meters for _, us in _pairings(own, partners))

    def votes(shift_us: int) -> int:
        return bisect_right(shifts_us, shift_us + _SAME_SHIFT_US) - bisect_left(
            shifts_us, shift_us - _SAME_SHIFT_US
        )

    (partner, shift_us), *others = sorted(expected or pairings, key=lambda pairing: -votes(pairing[1]))
    if others and votes(others[0][1]) == votes(shift_us):
        return None
    if storm and not expected and votes(shift_us) < max(_LEAST_VOTES_IN_A_STORM, len(same_meters) // 4):
        return None
    joined = bool(expected) or (
        one.references.isdisjoint(partner.references)
        and (len(partner.meters) >= _WIDELY_SEEN_METERS or all(meter in in_model for meter in one.meters))
    )
    one.matched = True
    if joined:
        partner.partners |= one.meters
    return Match(one.shot, partner.shot, shift_us, joined)


def _pairings(one: _Seen, partners: list[_Seen]) -> Iterator[tuple[_Seen, int]]:
    for other in partners:
        if other.meters.isdisjoint(one.meters) and (shift_us := _shift_us(one, other)) is not None:
            # Several meters that agree uncorrected have the right time, which halves the range.
            reach_us = MAX_OFFSET_US * (1 if other.uncorrected >= _WIDELY_SEEN_METERS else 2)
            if abs(one.correction_us + shift_us) <= reach_us:
                yield other, shift_us


def _within_tolerance(one: _Seen, other: _Seen, shift_us: int) -> bool:
    compared = not one.references.isdisjoint(other.references)
    return compared and abs(shift_us) <= one.tolerance_us + other.tolerance_us


def _last_as_long(one_ms: float, other_ms: float) -> bool:
    return abs(one_ms - other_ms) <= _SAME_DURATION_MS + _SAME_DURATION_SHARE * min(one_ms, other_ms)


def _shift_us(one: _Seen, other: _Seen) -> int | None:
    """How far ahead the one's clock would be; None if the two cannot be the same fault."""
    if one.tripped and other.tripped and one.tripped.isdisjoint(other.tripped):
        return None
    by_start_us = one.start_us - other.start_us
    if one.shot.duration_ms is not None and other.shot.duration_ms is not None:
        if not _last_as_long(one.shot.duration_ms, other.shot.duration_ms):
            return None
        events = one.shot.events + other.shot.events
        faint = len(other.meters) == 1 and max(map(depth_pu, events)) < _LEAST_DEPTH_PU
        return None if faint else by_start_us
    # A meter that shows only an outage went dark as the fault began, or as it was cleared.
    ends_us = [max(shot.outage_ends_us.values(), default=None) for shot in (one.shot, other.shot)]
    if ends_us[0] is not None and ends_us[1] is not None:
        by_end_us = ends_us[0] - ends_us[1]
        fault_ms = one.shot.duration_ms or other.shot.duration_ms
        fault_us = LONGEST_SHOT_US if fault_ms is None else fault_ms * MILLISECOND_US + CLOCK_SKEW_US
        return by_end_us if abs(by_end_us - by_start_us) <= fault_us else None
    down, sagged = (one, other) if one.shot.duration_ms is None else (other, one)
    down_ms = max(event.duration_ms for event in down.shot.events)
    return by_start_us if down_ms >= (1 - _SAME_DURATION_SHARE) * (sagged.shot.duration_ms or 0.0) else None
