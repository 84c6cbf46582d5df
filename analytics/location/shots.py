"""A shot is one application of a fault: the events that began with it, and those that its clearing began."""

from bisect import bisect_left
from collections import Counter
from functools import cached_property
from itertools import pairwise
from math import inf
from statistics import median_low

from analytics.events import (
    INTERRUPTION_BELOW_PU,
    NO_PHASES,
    SAG_BELOW_PU,
    SWELL_ABOVE_PU,
    Event,
    Indication,
    SupplyReport,
    Trip,
)
from analytics.instants import MILLISECOND_US, SECOND_US

CLOCK_SKEW_US = 500 * MILLISECOND_US
"""Meters that saw the same instant may disagree by this much, once their clocks are corrected."""

LONGEST_SHOT_US = 10 * SECOND_US

_CONTINUATION_US = 60 * MILLISECOND_US
_LONGEST_SAG_US = 40 * SECOND_US
_LOOK_BACK_SHOTS = 8
_CUT_EVERY_US = 10 * SECOND_US


def is_dark(event: Event) -> bool:
    a, b, c = event.voltage_pu
    return (
        (a is None or a < INTERRUPTION_BELOW_PU)
        and (b is None or b < INTERRUPTION_BELOW_PU)
        and (c is None or c < INTERRUPTION_BELOW_PU)
    )


def has_dark_phase(event: Event) -> bool:
    return lowest_pu(event) < INTERRUPTION_BELOW_PU


def lowest_pu(event: Event) -> float:
    lowest = inf
    for value in event.voltage_pu:
        if value is not None and value < lowest:
            lowest = value
    return lowest


def depth_pu(event: Event) -> float:
    """How far its worst phase was from 1 pu."""
    return max((abs(1 - value) for value in event.voltage_pu if value is not None), default=0.0)


class Shot:
    """Its cached properties are for when it has all its events."""

    def __init__(self, start_us: int) -> None:
        self.start_us = start_us
        self.events: list[Event] = []
        """Empty where only a relay, fault indicators or smart meters tell of it."""
        self.by_meter: dict[str, list[Event]] = {}
        """The same events."""
        self.aftermath: list[Event] = []
        self.trips: list[Trip] = []
        self.reports: list[Indication | SupplyReport] = []
        self.outage_ends_us: dict[str, int] = {}
        """For each meter that lost supply, when it came back."""
        self.cleared_us = 0
        """The end of its last sag; 0 where the meters show only the outage."""
        self.is_disturbance = False
        """Whether any of its events left the normal band, or has a fault current."""

    @cached_property
    def channels(self) -> dict[tuple[str, int], Event]:
        """The first event of each meter and phase."""
        return {
            (event.meter, phase): event
            for event in reversed(self.events)
            for phase, value in enumerate(event.voltage_pu)
            if value is not None
        }

    @property
    def meters(self) -> set[str]:
        return {event.meter for event in self.aftermath}.union(self.by_meter)

    @cached_property
    def duration_ms(self) -> float | None:
        """The median, over its meters, of the longest sag or swell that holds no outage."""
        durations_ms = [
            max(own)
            for events in self.by_meter.values()
            if (own := [event.duration_ms for event in events if not has_dark_phase(event)])
        ]
        return median_low(durations_ms) if durations_ms else None

    def add(self, event: Event) -> None:
        self.events.append(event)
        self.by_meter.setdefault(event.meter, []).append(event)
        self.is_disturbance = self.is_disturbance or _is_disturbance(event)
        if is_dark(event):
            self.outage_ends_us[event.meter] = event.end_us
        elif (end_us := event.end_us) > self.cleared_us:
            self.cleared_us = end_us

    def add_aftermath(self, event: Event) -> None:
        self.aftermath.append(event)
        self.is_disturbance = self.is_disturbance or _is_disturbance(event)
        if is_dark(event):
            self.outage_ends_us[event.meter] = event.end_us

    def began_with(self, event: Event) -> bool:
        return event.start_us - self.start_us <= CLOCK_SKEW_US and (
            event.meter not in self.by_meter
            or not any(_follows(event, before) for before in self._earlier(event))
        )

    def runs_into(self, event: Event) -> bool:
        """Whether the event takes over from the same meter's sag, with no normal voltage between them."""
        return event.start_us - self.start_us <= _LONGEST_SAG_US and any(
            _follows(event, before)
            and abs(event.start_us - before.end_us) <= _CONTINUATION_US
            and (has_dark_phase(event) or not is_dark(before))
            for before in self._earlier(event)
        )

    def cut_off(self, interruption: Event) -> bool:
        """Whether the interruption starts by the time the shot was cleared, or is part of its outage.

        A class A meter behind the device shows no clearing: its faulted phase stays down. Its other phases,
        and meters that stayed in the band, go dark later and come back at the same time.
        """
        since_us = interruption.start_us - self.start_us
        if since_us <= _LONGEST_SAG_US and interruption.start_us <= self.cleared_us + CLOCK_SKEW_US:
            return True
        return since_us <= LONGEST_SHOT_US and any(
            abs(end_us - interruption.end_us) <= CLOCK_SKEW_US and interruption.start_us < end_us
            for end_us in self.outage_ends_us.values()
        )

    def _earlier(self, event: Event) -> list[Event]:
        """For each of the event's phases, the first event that its meter has on that phase."""
        own = self.by_meter[event.meter]
        return [
            first
            for phase, value in enumerate(event.voltage_pu)
            if value is not None
            and (first := next((one for one in own if one.voltage_pu[phase] is not None), None))
        ]


def find_shots(events: list[Event]) -> list[Shot]:
    """The shots of events that are in time order."""
    shots: list[Shot] = []
    latest_of_meter: dict[str, Shot] = {}
    cuts_us = _cuts_us([event.start_us for event in events])
    last = None
    for event in events:
        own = latest_of_meter.get(event.meter)
        if own is not None and own.runs_into(event):
            own.add_aftermath(event)
            continue
        if (
            last is None
            or not last.began_with(event)
            or last.start_us < cuts_us.get(event.start_us // _CUT_EVERY_US, 0) <= event.start_us
        ):
            if is_dark(event) and (cause := _cause_of(event, shots)):
                cause.add_aftermath(event)
                continue
            shots.append(last := Shot(event.start_us))
        last.add(event)
        latest_of_meter[event.meter] = last
    return [shot for shot in shots if shot.is_disturbance]


def _cause_of(interruption: Event, shots: list[Shot]) -> Shot | None:
    return next((shot for shot in reversed(shots[-_LOOK_BACK_SHOTS:]) if shot.cut_off(interruption)), None)


def _cuts_us(starts_us: list[int]) -> dict[int, int]:
    """For each slot of time whose events never pause, the end of its widest gap. A shot must start there.

    Otherwise each shot of such a stream would start where the last ended, and one late event move them all.
    """
    cuts_us = {}
    for slot, count in Counter([start_us // _CUT_EVERY_US for start_us in starts_us]).items():
        if (count + 1) * CLOCK_SKEW_US < _CUT_EVERY_US:
            continue
        first = bisect_left(starts_us, slot * _CUT_EVERY_US)
        own_us = [slot * _CUT_EVERY_US, *starts_us[first : first + count]]
        if (slot + 1) * _CUT_EVERY_US - own_us[-1] <= CLOCK_SKEW_US:
            gap_us, cut_us = max((b - a, b) for a, b in pairwise(own_us))
            if gap_us <= CLOCK_SKEW_US:
                cuts_us[slot] = cut_us
    return cuts_us


def _is_disturbance(event: Event) -> bool:
    for value in event.voltage_pu:
        if value is not None and not SAG_BELOW_PU <= value <= SWELL_ABOVE_PU:
            return True
    return event.current_a != NO_PHASES


def _follows(event: Event, before: Event) -> bool:
    return 2 * event.start_us > before.start_us + before.end_us
