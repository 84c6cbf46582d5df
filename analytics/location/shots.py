"""A shot is one application of a fault: the events that began with it, and those that its clearing began."""

from dataclasses import dataclass, field
from typing import Self

from analytics.events import INTERRUPTION_BELOW_PU, Event
from analytics.instants import MILLISECOND_US

CLOCK_SKEW_US = 500 * MILLISECOND_US
"""Meters that saw the same instant may disagree by this much."""

_CONTINUATION_US = 60 * MILLISECOND_US
_SAME_VOLTAGE_PU = 0.03
_SAME_DEPTH_SHARE = 0.08
_UNMISSABLE_DEPTH_PU = 0.2
_LOOK_BACK_SHOTS = 8


def is_dark(event: Event) -> bool:
    a, b, c = event.voltage_pu
    return max(a or 0.0, b or 0.0, c or 0.0) < INTERRUPTION_BELOW_PU


def has_dark_phase(event: Event) -> bool:
    return any(value is not None and value < INTERRUPTION_BELOW_PU for value in event.voltage_pu)


@dataclass(slots=True)
class Shot:
    start_us: int
    events: list[Event] = field(default_factory=list)
    aftermath: list[Event] = field(default_factory=list)
    _first: dict[tuple[str, int], Event] = field(default_factory=dict)
    """By meter and phase."""
    _cleared_us: int = 0

    def add(self, event: Event) -> None:
        self.events.append(event)
        for channel in _channels(event):
            self._first.setdefault(channel, event)
        if not is_dark(event):
            self._cleared_us = max(self._cleared_us, event.end_us)

    def began_with(self, event: Event) -> bool:
        return event.start_us - self.start_us <= CLOCK_SKEW_US and not any(
            _follows(event, before) for before in self._earlier(event)
        )

    def runs_into(self, event: Event) -> bool:
        """Whether the event takes over from the same meter's sag, with no normal voltage between them."""
        return any(
            _follows(event, before)
            and abs(event.start_us - before.end_us) <= _CONTINUATION_US
            and (has_dark_phase(event) or not is_dark(before))
            for before in self._earlier(event)
        )

    def cut_off(self, interruption: Event) -> bool:
        """Whether the interruption starts by the time the shot was cleared."""
        return interruption.start_us <= self._cleared_us + CLOCK_SKEW_US

    def repeats(self, earlier: Self) -> bool:
        """Whether every meter that saw this shot saw the same voltages in the earlier one."""
        compared = False
        for (meter, phase), event in self._first.items():
            before = earlier._first.get((meter, phase))
            now_pu = event.voltage_pu[phase] or 0.0
            if before is None:
                if abs(1 - now_pu) > _UNMISSABLE_DEPTH_PU and not is_dark(event):
                    return False
            elif is_dark(event) == is_dark(before):
                then_pu = before.voltage_pu[phase] or 0.0
                if abs(now_pu - then_pu) > _SAME_VOLTAGE_PU + _SAME_DEPTH_SHARE * abs(1 - then_pu):
                    return False
                compared = True
        return compared

    def _earlier(self, event: Event) -> list[Event]:
        return [self._first[channel] for channel in _channels(event) if channel in self._first]


def find_shots(events: list[Event]) -> list[Shot]:
    """The shots of a burst of events in time order."""
    shots: list[Shot] = []
    latest_of_meter: dict[str, Shot] = {}
    for event in events:
        own = latest_of_meter.get(event.meter)
        if own is not None and own.runs_into(event):
            own.aftermath.append(event)
            continue
        if not shots or not shots[-1].began_with(event):
            recent = reversed(shots[-_LOOK_BACK_SHOTS:])
            if is_dark(event) and (cause := next((shot for shot in recent if shot.cut_off(event)), None)):
                cause.aftermath.append(event)
                continue
            shots.append(Shot(event.start_us))
        shots[-1].add(event)
        latest_of_meter[event.meter] = shots[-1]
    return shots


def _channels(event: Event) -> list[tuple[str, int]]:
    return [(event.meter, phase) for phase, value in enumerate(event.voltage_pu) if value is not None]


def _follows(event: Event, before: Event) -> bool:
    return 2 * event.start_us > before.start_us + before.end_us
