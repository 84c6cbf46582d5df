"""Faults on a site's network, each with the truth and with the messages that it causes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from analytics.errors import InputError
from analytics.events import NO_PHASES, Event, Reading, Trip
from analytics.fault_statistics import FaultStatistics
from analytics.faults.strata import line_rates_per_year
from analytics.instants import MILLISECOND_US
from analytics.meter import Meter
from analytics.placement import misplaced
from analytics.protection.devices import Device
from precompute.network.opendss import compile_model
from precompute.network.switching import apply_switches
from precompute.network.topology import Zones
from precompute.simulation.circuit import Circuit
from precompute.simulation.clearing import Protection, Shot
from precompute.simulation.faults import Fault, draw_fault, log_uniform, possible_types
from precompute.simulation.metering import Features, Instrument, Phasors, phasors_at
from precompute.simulation.mismatch import NO_MISMATCH, Mismatch, apply_mismatch

LOAD_SCATTER = 0.15
MAX_SHOT_S = 10.0
STAGED_SHARE = 0.7
OUTAGE_S = (1.0, 5.0)
"""How long a device that stays open leaves its meters dark. Short, so that faults can follow each other."""
UNPROTECTED_S = (0.1, 1.0)
"""How long a fault lasts where the site has no device between it and the source."""
_MAX_DRAWS = 200


@dataclass(frozen=True, slots=True)
class SimulatedFault:
    start_us: int
    fault: Fault
    shots: tuple[Shot, ...]
    style: Literal["staged", "residual"]
    """Whether a meter that goes dark reports the sag apart from the interruption."""
    events: tuple[Event, ...]
    """In time order. There are none if no meter saw it."""
    trips: tuple[Trip, ...]
    """From relays and reclosers; a fuse sends nothing."""

    @property
    def cleared_by(self) -> str | None:
        """The device that opened last."""
        return next((opening.device.id for opening in reversed(self.shots[-1].openings)), None)

    @property
    def current_a(self) -> float | None:
        """The largest phase current through that device."""
        return next((opening.current_a for opening in reversed(self.shots[-1].openings)), None)


class Simulator:
    """The same seed and the same calls give the same results. Times are true: no clock offset is added."""

    def __init__(
        self,
        model: Path,
        meters: Sequence[Meter],
        devices: Sequence[Device],
        statistics: FaultStatistics,
        *,
        seed: int | None,
        angles: bool = False,
        current_trigger: bool = True,
        mismatch: Mismatch = NO_MISMATCH,
    ) -> None:
        engine = compile_model(model)
        network = apply_switches(engine, {}, str(model))
        if problems := misplaced(network, meters, devices):
            raise InputError(*(f"{model}: {problem}" for problem in problems))
        self._model, self._statistics = model, statistics
        self._features = Features(angles, current_trigger)
        self._meters = [meter for meter in meters if meter.bus and meter.bus not in network.dead_buses]
        self._devices = [
            device for device in devices if device.can_trip and device.line not in network.dead_lines
        ]
        self._zones = Zones(network, self._devices)
        self._lines = network.lines
        possible = [bool(possible_types(line, statistics)) for line in network.lines]
        self._rates = line_rates_per_year(network, statistics) * np.array(possible)
        if not self._rates.any():
            raise InputError(
                f"{model}: no line can have a fault; check the lengths, and [faults] in the site"
            )
        # Each has a stream of its own, so that a seed gives the same faults whatever measures them.
        self._random, self._noise, errors = np.random.default_rng(seed).spawn(3)
        apply_mismatch(engine, mismatch, errors)
        self._cycle_ms = 1000 / engine.Solution.Frequency()
        self._circuit = Circuit(engine, str(model))
        self._circuit.settle(np.full(self._circuit.load_count, statistics.load_level.min))
        self._protection = Protection(self._circuit, self._devices)

    def readings(self, time_us: int, load_level: float) -> list[Reading]:
        instruments = self._settle(load_level)
        return [instrument.reading(time_us) for instrument in instruments]

    def next_fault(self, start_us: int) -> SimulatedFault:
        """A random fault. One that does not converge, or outlasts `MAX_SHOT_S`, is drawn again."""
        reason = f"protection clears none within {MAX_SHOT_S:g} s; check its pickups and the fault resistance"
        for _ in range(_MAX_DRAWS):
            line = self._lines[self._random.choice(len(self._lines), p=self._rates / self._rates.sum())]
            try:
                simulated = self.apply(draw_fault(line, self._statistics, self._random), start_us)
            except InputError as error:
                reason = str(error)
                continue
            if simulated is not None:
                return simulated
        raise InputError(f"{self._model}: {_MAX_DRAWS} faults in a row could not be simulated: {reason}")

    def apply(self, fault: Fault, start_us: int) -> SimulatedFault | None:
        """A given fault, at a random load. None if it is not cleared within `MAX_SHOT_S`."""
        levels = self._statistics.load_level
        instruments = self._settle(self._random.uniform(levels.min, levels.max))
        with self._circuit.faulted(fault):
            during = [phasors_at(self._circuit, meter) for meter in self._meters]
            shots = self._clear(fault)
        if shots[-1].duration_s > MAX_SHOT_S or shots[0].duration_s > MAX_SHOT_S:
            return None
        staged = self._random.random() < STAGED_SHARE
        outage_s = self._random.uniform(*OUTAGE_S)
        events: list[Event] = []
        trips: list[Trip] = []
        shot_us = start_us
        for index, shot in enumerate(shots):
            back_us = shot_us + _whole_ms_us(shot.duration_s + (shot.dead_time_s or outage_s))
            for meter, instrument, phasors in zip(self._meters, instruments, during, strict=True):
                reports = self._report(meter, instrument, phasors, shot, (shot_us, back_us), staged)
                # A meter that the shot before left dark has no pre-fault voltage to give.
                was_dark = index > 0 and self._is_dark(meter, shots[index - 1])
                events += (replace(event, prefault_pu=NO_PHASES) if was_dark else event for event in reports)
            relays = (opening for opening in shot.openings if opening.device.fuse is None)
            trips += (Trip(relay.device.id, shot_us + _whole_ms_us(relay.after_s)) for relay in relays)
            shot_us = back_us
        events.sort(key=lambda event: event.start_us)
        style: Literal["staged", "residual"] = "staged" if staged else "residual"
        return SimulatedFault(start_us, fault, tuple(shots), style, tuple(events), tuple(trips))

    def _settle(self, load_level: float) -> list[Instrument]:
        scatter = self._random.normal(1, LOAD_SCATTER, self._circuit.load_count)
        self._circuit.settle(load_level * scatter.clip(min=0.01))
        return [
            Instrument(meter, self._features, phasors_at(self._circuit, meter), self._cycle_ms, self._noise)
            for meter in self._meters
        ]

    def _clear(self, fault: Fault) -> list[Shot]:
        paths = [[self._devices[index] for index in path] for path in self._zones.paths(fault.line)]
        if not paths:
            return [Shot(log_uniform(*UNPROTECTED_S, self._random))]
        primary_fails = self._random.random() < self._statistics.primary_failure
        return self._protection.clear(paths, fault.temporary, primary_fails)

    def _is_dark(self, meter: Meter, shot: Shot) -> bool:
        opened = frozenset(self._devices.index(opening.device) for opening in shot.openings)
        return not self._zones.is_fed(str(meter.bus), opened)

    def _report(
        self,
        meter: Meter,
        instrument: Instrument,
        during: Phasors,
        shot: Shot,
        span_us: tuple[int, int],
        staged: bool,
    ) -> Iterator[Event]:
        """`span_us` runs from the start of the shot to the return of the supply."""
        start_us, back_us = span_us
        dark = self._is_dark(meter, shot)
        if dark and not staged:
            yield instrument.residual(during, start_us, back_us)
            return
        sag = instrument.sag(during, start_us, shot.duration_s)
        if sag is not None:
            yield sag
        if dark:
            cut_us = start_us + _whole_ms_us(shot.duration_s)
            yield instrument.interruption(
                sag.end_us - sag.end_us % MILLISECOND_US if sag else cut_us, back_us
            )


def _whole_ms_us(seconds: float) -> int:
    return round(1000 * seconds) * MILLISECOND_US
