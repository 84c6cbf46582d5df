"""Gather what meters, relays and field sensors report into incidents: one fault each, with all its shots."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter

from analytics.events import Event, Indication, SupplyReport, Switching, Trip
from analytics.frozen import frozen
from analytics.instants import MILLISECOND_US, MINUTE_US, SECOND_US, to_compact_iso
from analytics.location.clock_matching import ClockAt, coincidences, match_shots
from analytics.location.field_reports import Report, add_reports, add_trips
from analytics.location.reclosing import join_reclosures
from analytics.location.shots import Shot, find_shots, has_dark_phase

REACH_US = 11 * MINUTE_US
"""A message changes only the incidents that start within this of it, and those that start in a span are
settled by the messages within this of the span. It holds a reclosing sequence, the wait for one more shot,
and the errors of two clocks."""

# An id names a slot of time, so that it survives a late event with a slightly earlier start.
_ID_SLOT_US = 10 * SECOND_US
_ID_SLOT_LEAD_US = 5_500 * MILLISECOND_US  # no slot starts on a whole second, where coarse clocks tick

_start_us = attrgetter("start_us")
_moment = attrgetter("start_us", "meter")


@frozen
class Incident:
    """Its events have corrected times. It has no meters and no shots if only other reports tell of it."""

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
    corrections_us: tuple[tuple[str, int, int], ...] = ()
    """For each event that was moved: its meter, its corrected start, and what was taken off."""
    suspected_us: tuple[tuple[str, int], ...] = ()
    """The stamps of meters that were kept apart, but saw this fault if their clocks have jumped."""
    suspect: bool = False
    """It is such a sighting of another incident."""
    by_chance: bool = False
    """Its meters may have seen unrelated faults at one time."""

    @property
    def events(self) -> list[Event]:
        return [*sum(self.shots, ()), *self.interruptions]

    @property
    def compares_clocks(self) -> bool:
        """Whether several meters surely saw it, so that their stamps show how their clocks differ."""
        return bool(len(self.meters) > 1 or self.suspected_us) and not (self.suspect or self.by_chance)

    def stamps_us(self) -> dict[str, int]:
        """When the fault began, by the uncorrected clock of each meter whose sag shows it."""
        sags = _first_sags(self.shots[0]) if self.shots else []
        return {sag.meter: sag.start_us for sag in self.as_stamped(sags)}

    def as_stamped(self, events: Iterable[Event]) -> list[Event]:
        """Some of its events, with the starts that the journal has."""
        taken_off_us = {(meter, start_us): us for meter, start_us, us in self.corrections_us}
        return [
            replace(event, start_us=event.start_us + us) if (us := taken_off_us.get(_key(event))) else event
            for event in events
        ]

    @property
    def first_stamp_us(self) -> int:
        return self.as_stamped(self.shots[0][:1])[0].start_us if self.shots else self.start_us

    def without(self, meters: Collection[str]) -> "Incident | None":
        """As if these meters had sent nothing. None if nothing else tells of it."""
        if set(meters).isdisjoint(self.meters):
            return self
        shots = (tuple(event for event in shot if event.meter not in meters) for shot in self.shots)
        outages = tuple(event for event in self.interruptions if event.meter not in meters)
        kept = tuple(filter(None, shots))
        rest = replace(
            self,
            meters=tuple(meter for meter in self.meters if meter not in meters),
            shots=kept or ((outages,) if outages else ()),
            interruptions=outages if kept else (),
        )
        return rest if rest.meters or rest.trips or rest.indications or rest.supply_reports else None


def find_incidents(
    network_id: str,
    events: Iterable[Event],
    trips: Iterable[Trip] = (),
    indications: Iterable[Indication] = (),
    supply_reports: Iterable[SupplyReport] = (),
    *,
    switchings: Iterable[Switching] = (),
    clock_at: ClockAt | None = None,
    in_model: Container[str] = (),
    site_meters: int = 0,
) -> list[Incident]:
    """The incidents in time order. The order of the messages, and duplicates, change nothing.

    Without `clock_at`, every clock is taken to be right. `in_model` has the meters that are known to share
    a network, whose events are joined on less evidence while their clocks are not known. The more
    `site_meters` there are, the likelier it is that other meters' events coincide by chance.
    """
    trips = sorted(trips, key=attrgetter("time_us"))
    reports: list[Report] = [*indications, *supply_reports]
    if clock_at is None:
        timing = _Timing(find_shots(_in_order(events)), {}, {}, set(), set())
    else:
        timing = _on_one_clock(events, clock_at, in_model, site_meters, trips, reports)
    shots = add_reports(add_trips(timing.shots, trips), reports, switchings)
    incidents = []
    last_slot, stem, ordinal = None, "", 0
    for fault in join_reclosures(shots):
        slot = (fault[0].start_us + _ID_SLOT_LEAD_US) // _ID_SLOT_US
        if slot != last_slot:
            last_slot, stem, ordinal = slot, f"{network_id}-{to_compact_iso(slot * _ID_SLOT_US)}", 0
        ordinal += 1
        incidents.append(_incident(f"{stem}-{ordinal}" if ordinal > 1 else stem, fault, timing))
    return incidents


@dataclass(frozen=True, slots=True)
class _Timing:
    """Shots on one clock. The rest is keyed by the meter and corrected start of an event."""

    shots: list[Shot]
    corrections_us: Mapping[tuple[str, int], int]
    suspected_us: Mapping[tuple[str, int], dict[str, int]]
    suspects: Container[tuple[str, int]]
    by_chance: Container[Shot]


def _on_one_clock(
    events: Iterable[Event],
    clock_at: ClockAt,
    in_model: Container[str],
    site_meters: int,
    trips: list[Trip],
    reports: list[Report],
) -> _Timing:
    """Correct each event by what is known of its meter's clock, and then join the shots that match."""
    corrections_us: dict[tuple[str, int], int] = {}

    def shifted(event: Event, shift_us: int, so_far_us: int = 0) -> Event:
        if not shift_us:
            return event
        corrections_us[event.meter, event.start_us - shift_us] = so_far_us + shift_us
        return replace(event, start_us=event.start_us - shift_us)

    def correction_us(meter: str, start_us: int) -> int:
        return corrections_us.get((meter, start_us), 0)

    corrected = []
    for event in events:
        clock = clock_at(event.meter, event.start_us)
        corrected.append(event if clock is None else shifted(event, clock.offset_us(event.start_us)))
    shots = find_shots(_in_order(corrected))
    shifts_us: dict[Shot, int] = {}
    suspected_us: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
    suspects = set()
    by_chance = coincidences(shots, in_model, site_meters)
    reports_us = sorted([trip.time_us for trip in trips] + [report.time_us for report in reports])
    matches = match_shots(shots, by_chance, clock_at, in_model, trips, reports_us)
    for shot, partner, shift_us, joined in matches:
        if joined:
            shifts_us[shot] = shift_us
            continue
        suspects.add(_key(shot.events[0]))
        for sag in _first_sags(shot.events):
            suspected_us[_key(partner.events[0])][sag.meter] = sag.start_us + correction_us(*_key(sag))
    if shifts_us:
        joined_events = (
            shifted(event, shifts_us.get(shot, 0), correction_us(*_key(event)))
            for shot in shots
            for event in shot.events + shot.aftermath
        )
        shots = find_shots(_in_order(joined_events))
        by_chance = coincidences(shots, in_model, site_meters)
    return _Timing(shots, corrections_us, suspected_us, suspects, by_chance)


def _key(event: Event) -> tuple[str, int]:
    return event.meter, event.start_us


def _first_sags(events: Iterable[Event]) -> list[Event]:
    """Each meter's first event that is not an outage, since an outage may begin later than the fault.

    The events must be in time order.
    """
    sags: dict[str, Event] = {}
    for event in events:
        if not has_dark_phase(event):
            sags.setdefault(event.meter, event)
    return list(sags.values())


def _in_order(events: Iterable[Event]) -> list[Event]:
    ordered = sorted(events, key=_start_us)
    if len(set(map(_start_us, ordered))) == len(ordered):
        return ordered
    ordered.sort(key=_moment)
    if len(set(map(_moment, ordered))) == len(ordered):
        return ordered
    ties = (list(same) for _, same in groupby(ordered, key=_moment))
    return [event for tied in ties for event in (tied if len(tied) == 1 else sorted(set(tied), key=repr))]


def _incident(name: str, shots: list[Shot], timing: _Timing) -> Incident:
    first = shots[0]
    by_chance = first in timing.by_chance
    is_plain = len(shots) == 1 and not (
        first.aftermath or first.trips or first.reports or first.outage_ends_us
    )
    if is_plain and not (timing.corrections_us or timing.suspects):  # as most are on a large site
        meters, began = tuple(sorted(first.by_meter)), (tuple(first.events),)
        return Incident(name, first.start_us, first.cleared_us, meters, began, (), (), by_chance=by_chance)
    aftermath = tuple(event for shot in shots for event in shot.aftermath)
    events = [*(event for shot in shots for event in shot.events), *aftermath]
    reports = [report for shot in shots for report in shot.reports]
    moved = sorted(timing.corrections_us.keys() & map(_key, events)) if timing.corrections_us else []
    keys = [_key(event) for event in first.events] if timing.suspects else []
    return Incident(
        id=name,
        start_us=first.start_us,
        end_us=max((event.end_us for event in events), default=shots[-1].start_us),
        meters=tuple(sorted({event.meter for event in events})),
        shots=tuple(tuple(shot.events) for shot in shots if shot.events),
        interruptions=aftermath,
        trips=tuple(trip for shot in shots for trip in shot.trips),
        indications=tuple(report for report in reports if isinstance(report, Indication)),
        supply_reports=tuple(report for report in reports if isinstance(report, SupplyReport)),
        corrections_us=tuple((*key, timing.corrections_us[key]) for key in moved),
        suspected_us=tuple(
            sorted({pair for key in keys for pair in timing.suspected_us.get(key, {}).items()})
        ),
        suspect=any(key in timing.suspects for key in keys),
        by_chance=by_chance,
    )
