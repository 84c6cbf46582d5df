"""What an imperfect meter reports of the circuit's true phasors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from analytics.arrays import Complexes
from analytics.events import NO_PHASES, PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU, ByPhase, Event, Reading
from analytics.instants import MILLISECOND_US
from analytics.meter import Meter
from precompute.simulation.circuit import Circuit
from precompute.simulation.class_a import Log, Supply, logged_events, rounded

GAIN_ERROR = 0.003
NOISE_PU = 0.002
CURRENT_ERROR = 0.01
ANGLE_ERROR_DEG = 0.5
DURATION_ERROR = 0.04
MAX_START_DELAY_MS = 20
MAX_DARK_PU = 0.02
DARK_PU = 0.003
TRIGGER_MULTIPLE = 2.0
MIN_TRIGGER_A = 10.0

State: TypeAlias = Literal["normal", "faulted", "dark"]


@dataclass(frozen=True, slots=True)
class Features:
    angles: bool
    """Events have phase-angle jumps."""
    current_trigger: bool
    """A meter on a line also reports when a phase current passes `TRIGGER_MULTIPLE` times what it was."""


@dataclass(frozen=True, slots=True)
class Phasors:
    """By phase, with NaN for what the meter does not measure."""

    voltage_pu: Complexes
    current_a: Complexes


def phasors_at(circuit: Circuit, meter: Meter) -> Phasors:
    volts = circuit.bus_voltages_v(str(meter.bus))
    volts = volts - np.roll(volts, -1) if meter.wiring == "delta" else volts
    wired = np.array([1.0 if phase in meter.phases else np.nan for phase in PHASES])
    amperes = circuit.line_currents_a(meter.line, 0) if meter.line else np.full(len(PHASES), np.nan + 0j)
    return Phasors(wired * volts / meter.nominal_v, wired * amperes)


class Instrument:
    """One meter during one fault. Its gain errors are drawn once, so they cancel in a ratio of voltages."""

    def __init__(
        self, meter: Meter, features: Features, before: Phasors, cycle_ms: float, random: np.random.Generator
    ) -> None:
        self._meter = meter
        self._features = features
        self._before = before
        self._cycle_ms = cycle_ms
        self._random = random
        self._gain = random.normal(1, GAIN_ERROR, len(PHASES))
        self._delay_us = int(random.integers(MAX_START_DELAY_MS + 1)) * MILLISECOND_US

    def reading(self, time_us: int) -> Reading:
        return Reading(self._meter.id, time_us, self._measure(self._before))

    def sag(self, during: Phasors, start_us: int, duration_s: float) -> Event | None:
        """None where nothing triggers the meter."""
        voltage_pu = self._measure(during)
        in_band = all(SAG_BELOW_PU <= pu <= SWELL_ABOVE_PU for pu in voltage_pu if pu is not None)
        trigger_a = np.maximum(TRIGGER_MULTIPLE * np.abs(self._before.current_a), MIN_TRIGGER_A)
        if in_band and not (self._features.current_trigger and (np.abs(during.current_a) > trigger_a).any()):
            return None
        error_ms = self._random.uniform(-0.5, 0.5) * self._cycle_ms
        duration_ms = 1000 * duration_s * self._random.normal(1, DURATION_ERROR) + error_ms
        return Event(
            self._meter.id,
            start_us + self._delay_us,
            round(max(duration_ms, self._cycle_ms / 2), 1),
            voltage_pu,
            self._measure(self._before),
            self._currents(during),
            self._angle_jumps(during) if self._features.angles else NO_PHASES,
        )

    def interruption(self, start_us: int, until_us: int) -> Event:
        """From `start_us` by the meter's own reckoning, until the supply returns."""
        duration_ms = max((until_us + self._delay_us - start_us) / MILLISECOND_US, self._cycle_ms)
        return Event(self._meter.id, start_us, round(duration_ms, 1), self._dark())

    def residual(self, during: Phasors, start_us: int, until_us: int) -> Event:
        """The sag and the interruption as one event, which keeps only its extreme values."""
        duration_ms = round((until_us - start_us) / MILLISECOND_US, 1)
        prefault_pu, current_a = self._measure(self._before), self._currents(during)
        return Event(
            self._meter.id, start_us + self._delay_us, duration_ms, self._dark(), prefault_pu, current_a
        )

    def class_a_events(
        self, log: Log, during: Phasors, steps: Sequence[tuple[float, State]], start_us: int, angle: float
    ) -> list[Event]:
        """Each step is in seconds from `start_us`, and `angle` is the point on the wave at that instant."""
        normal_pu = self._before.voltage_pu
        voltages_pu = {"normal": normal_pu, "faulted": during.voltage_pu, "dark": normal_pu * DARK_PU}
        states_pu = np.array([normal_pu, *(voltages_pu[state] for _, state in steps)]) * self._gain
        supply = Supply([at_s for at_s, _ in steps], states_pu.astype(np.complex128))
        return logged_events(
            self._meter.id, log, supply, start_us, self._cycle_ms / 1000, angle, self._random
        )

    def _measure(self, phasors: Phasors) -> ByPhase:
        noise_pu = self._random.normal(0, NOISE_PU, len(PHASES))
        return rounded(np.abs(np.abs(phasors.voltage_pu) * self._gain + noise_pu), 4)

    def _dark(self) -> ByPhase:
        left_pu = self._random.uniform(0, MAX_DARK_PU, len(PHASES))
        return rounded(np.where(np.isnan(self._before.voltage_pu), np.nan, left_pu), 4)

    def _currents(self, during: Phasors) -> ByPhase:
        return rounded(np.abs(during.current_a) * self._random.normal(1, CURRENT_ERROR, len(PHASES)), 1)

    def _angle_jumps(self, during: Phasors) -> ByPhase:
        jump_deg = np.angle(during.voltage_pu * self._before.voltage_pu.conj(), deg=True)
        noisy_deg = jump_deg + self._random.normal(0, ANGLE_ERROR_DEG, len(PHASES))
        return rounded((noisy_deg + 180) % 360 - 180, 2)
