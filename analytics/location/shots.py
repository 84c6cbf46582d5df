"""A shot is one application of a fault: the events that began with it, and those that its clearing began."""

from dataclasses import dataclass, field
from itertools import groupby, pairwise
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
    return max(a or 0.0, b or 0.0, c or 0.0) < INTERRUPTION_BELOW_PU


def has_dark_phase(event: Event) -> bool:
    return min([1.0 if value is None else value for value in event.voltage_pu]) < INTERRUPTION_BELOW_PU


def depth_pu(event: Event) -> float:
    """How far its worst phase was from 1 pu."""
    return max((abs(1 - value) for value in event.voltage_pu if value is not None), default=0.0)


@dataclass(slots=True, eq=False)
class Shot:
    start_us: int
    events: list[Event] = field(default_factory=list)
    """Empty where only a relay, fault indicators or smart meters tell of it."""
    aftermath: list[Event] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)
    reports: list[Indication | SupplyReport] = field(default_factory=list)
    channels: dict[tuple[str, int], Event] = field(default_factory=dict)
    """The first event of each meter and phase."""
    outage_ends_us: dict[str, int] = field(default_factory=dict)
    """For each meter that lost supply, when it came back."""
    cleared_us: int = 0
    """The end of its last sag; 0 where the meters show only the outage."""

    @property
    def meters(self) -> set[str]:
        return {event.meter for event in self.events + self.aftermath}

    @property
    def is_disturbance(self) -> bool:
        return any(map(_is_disturbance, self.events + self.aftermath))

    def durations_ms(self) -> dict[str, float]:
        """By meter, its longest sag or swell that holds no outage."""
        longest: dict[str, float] = {}
        for event in self.events:
            if not has_dark_phase(event) and event.duration_ms >= longest.get(event.meter, 0.0):
                longest[event.meter] = event.duration_ms
        return longest

    def duration_ms(self) -> float | None:
        durations_ms = self.durations_ms()
        return median_low(durations_ms.values()) if durations_ms else None

    def add(self, event: Event) -> None:
        self.events.append(event)
        for phase, value in enumerate(event.voltage_pu):
            if value is not None:
                self.channels.setdefault((event.meter, phase), event)
        if is_dark(event):
            self.outage_ends_us[event.meter] = event.end_us
        else:
            self.cleared_us = max(self.cleared_us, event.end_us)

    def add_aftermath(self, event: Event) -> None:
        self.aftermath.append(event)
        if is_dark(event):
            self.outage_ends_us[event.meter] = event.end_us

    def began_with(self, event: Event) -> bool:
        if event.start_us - self.start_us > CLOCK_SKEW_US:
            return False
        earlier = self._earlier(event)
        return not earlier or not any(_follows(event, before) for before in earlier)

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
        earlier = []
        for phase, value in enumerate(event.voltage_pu):
            if value is not None and (before := self.channels.get((event.meter, phase))):
                earlier.append(before)
        return earlier


def find_shots(events: list[Event]) -> list[Shot]:
    """The shots of events that are in time order."""
    shots: list[Shot] = []
    latest_of_meter: dict[str, Shot] = {}
    cuts_us = _cuts_us(events)
    for event in events:
        own = latest_of_meter.get(event.meter)
        if own is not None and own.runs_into(event):
            own.add_aftermath(event)
            continue
        cut_us = cuts_us.get(event.start_us // _CUT_EVERY_US, 0)
        if not shots or not shots[-1].began_with(event) or shots[-1].start_us < cut_us <= event.start_us:
            recent = reversed(shots[-_LOOK_BACK_SHOTS:])
            if is_dark(event) and (cause := next((shot for shot in recent if shot.cut_off(event)), None)):
                cause.add_aftermath(event)
                continue
            shots.append(Shot(event.start_us))
        shots[-1].add(event)
        latest_of_meter[event.meter] = shots[-1]
    return [shot for shot in shots if shot.is_disturbance]


def _cuts_us(events: list[Event]) -> dict[int, int]:
    """For each slot of time whose events never pause, the end of its widest gap. A shot must start there.

    Otherwise each shot of such a stream would start where the last ended, and one late event move them all.
    """
    cuts_us = {}
    for slot, members in groupby((event.start_us for event in events), key=lambda us: us // _CUT_EVERY_US):
        starts_us = [slot * _CUT_EVERY_US, *members]
        if (slot + 1) * _CUT_EVERY_US - starts_us[-1] <= CLOCK_SKEW_US:
            gap_us, cut_us = max((b - a, b) for a, b in pairwise(starts_us))
            if gap_us <= CLOCK_SKEW_US:
                cuts_us[slot] = cut_us
    return cuts_us


def _is_disturbance(event: Event) -> bool:
    return event.current_a != NO_PHASES or any(
        value is not None and not SAG_BELOW_PU <= value <= SWELL_ABOVE_PU for value in event.voltage_pu
    )


def _follows(event: Event, before: Event) -> bool:
    return 2 * event.start_us > before.start_us + before.end_us
