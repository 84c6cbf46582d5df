"""Untidy ways in which real meters report a fault, each as a change to its tidy messages."""

import random
from collections.abc import Callable, Sequence
from dataclasses import replace

from analytics.events import NO_PHASES, ByPhase, Event
from analytics.location.shots import is_dark

Condition = Callable[[Sequence[Event], random.Random], list[Event]]


def tidy(events: Sequence[Event], chance: random.Random) -> list[Event]:
    return list(events)


def no_prefault(events: Sequence[Event], chance: random.Random) -> list[Event]:
    return [replace(event, prefault_pu=NO_PHASES) for event in events]


def one_message_per_phase(events: Sequence[Event], chance: random.Random) -> list[Event]:
    """Only the phases that left 0.9 to 1.1 pu, each starting a little apart."""
    return [
        _only(event, phase, chance.randrange(8_000))
        for event in events
        for phase, voltage in enumerate(event.voltage_pu)
        if voltage is not None and not 0.9 <= voltage <= 1.1
    ]


def one_wrong_meter(events: Sequence[Event], chance: random.Random) -> list[Event]:
    """Where at least three saw the sag, one has its phases wired in the wrong order."""
    witnesses = sorted({event.meter for event in events if not is_dark(event)})
    wrong = chance.choice(witnesses) if len(witnesses) >= 3 else None
    return [
        replace(event, voltage_pu=(event.voltage_pu[1], event.voltage_pu[2], event.voltage_pu[0]))
        if event.meter == wrong
        else event
        for event in events
    ]


def outages_not_yet_reported(events: Sequence[Event], chance: random.Random) -> list[Event]:
    return [event for event in events if not is_dark(event)]


def skewed_clocks(events: Sequence[Event], chance: random.Random) -> list[Event]:
    """Each meter's clock is up to 200 ms off, and the site does not say so."""
    skew_us = {meter: chance.randint(-200_000, 200_000) for meter in sorted({e.meter for e in events})}
    return [replace(event, start_us=event.start_us + skew_us[event.meter]) for event in events]


def noisy_meters(events: Sequence[Event], chance: random.Random) -> list[Event]:
    """0.01 pu of noise: five times what the locator expects."""

    def noisy(voltages: ByPhase) -> ByPhase:
        a, b, c = (None if v is None else abs(v + chance.gauss(0, 0.01)) for v in voltages)
        return a, b, c

    return [replace(event, voltage_pu=noisy(event.voltage_pu)) for event in events]


def _only(event: Event, phase: int, delay_us: int) -> Event:
    def one(values: ByPhase) -> ByPhase:
        a, b, c = (value if index == phase else None for index, value in enumerate(values))
        return a, b, c

    start_us = event.start_us + delay_us
    return Event(event.meter, start_us, event.duration_ms, one(event.voltage_pu), one(event.prefault_pu))


UNTIDY: tuple[Condition, ...] = (
    no_prefault,
    one_message_per_phase,
    one_wrong_meter,
    outages_not_yet_reported,
    skewed_clocks,
    noisy_meters,
)
