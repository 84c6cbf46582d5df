"""Faults on a site's network, each with the truth and with the messages that it causes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from analytics.errors import InputError
from analytics.events import NO_PHASES, Event, Indication, Reading, SupplyReport, Trip
from analytics.fault_statistics import FaultStatistics
from analytics.faults.strata import line_rates_per_year
from analytics.instants import MILLISECOND_US, SECOND_US
from analytics.meter import Meter
from analytics.placement import misplaced
from analytics.protection.devices import Device
from analytics.spans import Span
from precompute.network.opendss import compile_model
from precompute.network.switching import apply_switches
from precompute.network.topology import Zones
from precompute.simulation.circuit import Circuit
from precompute.simulation.class_a import Log, rounded
from precompute.simulation.clearing import Protection, Shot
from precompute.simulation.faults import Fault, draw_fault, log_uniform, possible_types
from precompute.simulation.metering import Features, Instrument, Phasors, State, phasors_at
from precompute.simulation.mismatch import NO_MISMATCH, Mismatch, apply_mismatch
from precompute.simulation.sensors import Sensors

LOAD_SCATTER = 0.15
MAX_SHOT_S = 10.0
RELAY_CURRENT_ERROR = 0.03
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
    """Whether an ideal meter that goes dark reports the sag apart from the interruption."""
    events: tuple[Event, ...]
    """In time order. There are none if no meter saw it."""
    trips: tuple[Trip, ...]
    """From relays and reclosers; a fuse sends nothing."""
    reports: tuple[Indication | SupplyReport, ...] = ()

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
        logs: Mapping[str, Log] | None = None,
        sensors: Sensors | None = None,
    ) -> None:
        """`logs` names the class A meters; the others are ideal. With `sensors`, trips have currents too."""
        self._model, self._statistics, self._mismatch = model, statistics, mismatch
        self._placed = meters, devices
        self._features, self._logs, self._sensors = Features(angles, current_trigger), logs or {}, sensors
        # Each has a stream of its own, so that a seed gives the same faults whatever measures them.
        self._random, self._noise, self._errors, self._sensing = np.random.default_rng(seed).spawn(4)
        self.set_switches({})

    def set_switches(self, switches: Mapping[str, bool]) -> None:
        """From now on these lines are closed or open, and all others as drawn."""
        model, statistics, (meters, devices) = self._model, self._statistics, self._placed
        engine = compile_model(model)
        network = apply_switches(engine, switches, str(model))
        if problems := misplaced(network, meters, devices):
            raise InputError(*(f"{model}: {problem}" for problem in problems))
        self._meters = [meter for meter in meters if meter.bus and meter.bus not in network.dead_buses]
        self._devices = [
            device for device in devices if device.can_trip and device.line not in network.dead_lines
        ]
        self._dead_buses = network.dead_buses
        self._zones = Zones(network, self._devices)
        self._lines, self._loads = network.lines, network.loads
        possible = [bool(possible_types(line, statistics)) for line in network.lines]
        self._rates = line_rates_per_year(network, statistics) * np.array(possible)
        if not self._rates.any():
            raise InputError(
                f"{model}: no line can have a fault; check the lengths, and [faults] in the site"
            )
        apply_mismatch(engine, self._mismatch, deepcopy(self._errors))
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
            passed = self._sensors.passed(self._circuit) if self._sensors else []
            shots = self._clear(fault)
        if shots[-1].duration_s > MAX_SHOT_S or shots[0].duration_s > MAX_SHOT_S:
            return None
        staged = self._random.random() < STAGED_SHARE
        outage_s = self._random.uniform(*OUTAGE_S)
        lengths_us = (_whole_ms_us(shot.duration_s + (shot.dead_time_s or outage_s)) for shot in shots)
        spans_us = list(pairwise(accumulate(lengths_us, initial=start_us)))
        angle = self._noise.uniform(0, 2 * math.pi) if self._logs else 0.0
        metered = list(zip(self._meters, instruments, during, strict=True))
        events: list[Event] = []
        for index, (shot, span_us) in enumerate(zip(shots, spans_us, strict=True)):
            for meter, instrument, phasors in (one for one in metered if one[0].id not in self._logs):
                reports = self._report(meter, instrument, phasors, shot, span_us, staged)
                # A meter that the shot before left dark has no pre-fault voltage to give.
                was_dark = index > 0 and self._is_dark(str(meter.bus), shots[index - 1])
                events += (replace(event, prefault_pu=NO_PHASES) if was_dark else event for event in reports)
        for meter, instrument, phasors in (one for one in metered if one[0].id in self._logs):
            steps = self._steps(str(meter.bus), shots, spans_us)
            events += instrument.class_a_events(self._logs[meter.id], phasors, steps, start_us, angle)
        events.sort(key=lambda event: event.start_us)
        return SimulatedFault(
            start_us,
            fault,
            tuple(shots),
            "staged" if staged else "residual",
            tuple(events),
            tuple(self._trips(shots, spans_us)),
            tuple(self._sensor_reports(passed, shots, spans_us)),
        )

    def _steps(self, bus: str, shots: list[Shot], spans_us: list[Span]) -> list[tuple[float, State]]:
        """What happens to a bus's voltage, in seconds from the start of the fault."""
        steps: list[tuple[float, State]] = []
        for shot, (shot_us, _) in zip(shots, spans_us, strict=True):
            at_s = (shot_us - spans_us[0][0]) / SECOND_US
            steps += [
                (at_s, "faulted"),
                (at_s + shot.duration_s, "dark" if self._is_dark(bus, shot) else "normal"),
            ]
        return [*steps, ((spans_us[-1][1] - spans_us[0][0]) / SECOND_US, "normal")]

    def _trips(self, shots: list[Shot], spans_us: list[Span]) -> Iterator[Trip]:
        for shot, (shot_us, _) in zip(shots, spans_us, strict=True):
            for opening in (opening for opening in shot.openings if opening.device.fuse is None):
                trip = Trip(opening.device.id, shot_us + _whole_ms_us(opening.after_s))
                if self._sensors is not None:
                    gain = self._sensing.normal(1, RELAY_CURRENT_ERROR, len(opening.currents_a))
                    current_a = rounded(np.array(opening.currents_a, dtype=np.float64) * gain, 0)
                    trip = replace(trip, current_a=current_a, lockout=shot.dead_time_s is None)
                yield trip

    def _sensor_reports(
        self, passed: list[bool], shots: list[Shot], spans_us: list[Span]
    ) -> Iterator[Indication | SupplyReport]:
        """Smart meters ride through a dead time, and report only the outage that stays."""
        if self._sensors is None:
            return
        yield from self._sensors.indications(passed, spans_us[0][0], self._sensing)
        if shots[-1].dead_time_s is None:
            live = [load for load in self._loads if load.bus not in self._dead_buses]
            cut_us = spans_us[-1][0] + _whole_ms_us(shots[-1].duration_s)
            is_dark = partial(self._is_dark, shot=shots[-1])
            yield from self._sensors.last_gasps(live, is_dark, cut_us, self._sensing)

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

    def _is_dark(self, bus: str, shot: Shot) -> bool:
        opened = frozenset(self._devices.index(opening.device) for opening in shot.openings)
        return not self._zones.is_fed(bus, opened)

    def _report(
        self,
        meter: Meter,
        instrument: Instrument,
        during: Phasors,
        shot: Shot,
        span_us: Span,
        staged: bool,
    ) -> Iterator[Event]:
        """`span_us` runs from the start of the shot to the return of the supply."""
        start_us, back_us = span_us
        dark = self._is_dark(str(meter.bus), shot)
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
