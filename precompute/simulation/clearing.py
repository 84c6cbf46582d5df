"""What protection does about a fault that is on the circuit: who opens, when, and how many times."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from analytics.events import ByPhase
from analytics.protection.devices import Device
from analytics.protection.timing import operating_time_s
from precompute.simulation.circuit import Circuit
from precompute.simulation.class_a import rounded

Paths = Sequence[Sequence[Device]]

_PICKUP_SHARE = 0.01
"""A distance loop with less of the relay's largest current than this measures nothing."""


@dataclass(frozen=True, slots=True)
class Opening:
    device: Device
    after_s: float
    """From the start of its shot."""
    currents_a: ByPhase

    @property
    def current_a(self) -> float:
        """The largest of them."""
        return max(amperes or 0.0 for amperes in self.currents_a)


@dataclass(frozen=True, slots=True)
class Shot:
    duration_s: float
    openings: tuple[Opening, ...] = ()
    dead_time_s: float | None = None
    """Until it is reclosed; None where it stays open."""


class Protection:
    def __init__(self, circuit: Circuit, devices: Sequence[Device]) -> None:
        """`circuit` is solved, and has no fault on it."""
        self._circuit = circuit
        self._impedances_ohm = {d.id: circuit.sequence_impedances_ohm(d.line) for d in devices if d.distance}

    def clear(self, paths: Paths, temporary: bool, primary_fails: bool) -> list[Shot]:
        """The shots until the fault is gone or cut off. The last lasts for ever if nothing picks up."""
        operations: Counter[str] = Counter()
        if primary_fails:
            paths = self._without_primary(paths)
        shots: list[Shot] = []
        while True:
            shot = self._shot(paths, operations)
            operations.update(opening.device.id for opening in shot.openings)
            dead_times_s = [_dead_time_s(opening.device, operations) for opening in shot.openings]
            if not dead_times_s or math.inf in dead_times_s:
                return [*shots, shot]
            shots.append(Shot(shot.duration_s, shot.openings, max(dead_times_s)))
            if temporary:
                return shots

    def _without_primary(self, paths: Paths) -> Paths:
        """The fastest device is taken out, if each of its paths has another that picks up."""
        times_s = {device: self._time_s(device, 0) for path in paths for device in path}
        primary = min(times_s, key=times_s.__getitem__)
        backups = [[device for device in path if device != primary] for path in paths if primary in path]
        if all(any(math.isfinite(times_s[device]) for device in path) for path in backups):
            return [[device for device in path if device != primary] for path in paths]
        return paths

    def _shot(self, paths: Paths, operations: Counter[str]) -> Shot:
        """In a mesh devices open one after another, and the rest carry on timing with their new currents."""
        openings: list[Opening] = []
        travelled: dict[Device, float] = {}
        elapsed_s = 0.0
        with ExitStack() as open_ends:
            while paths:
                if openings:
                    open_ends.enter_context(self._circuit.opened(*_place(openings[-1].device)))
                times_s = {d: self._time_s(d, operations[d.id]) for path in paths for d in path}
                left_s = {d: t * (1 - travelled.get(d, 0.0)) for d, t in times_s.items() if math.isfinite(t)}
                if not left_s:
                    return Shot(math.inf)
                device = min(left_s, key=left_s.__getitem__)
                step_s = max(left_s[device], 0.0)
                elapsed_s += step_s
                travelled = {d: travelled.get(d, 0.0) + step_s / max(times_s[d], 1e-9) for d in left_s}
                currents_a = rounded(np.abs(self._circuit.line_currents_a(*_place(device))), 6)
                openings.append(Opening(device, elapsed_s, currents_a))
                paths = [path for path in paths if device not in path]
        return Shot(elapsed_s, tuple(openings))

    def _time_s(self, device: Device, operations: int) -> float:
        currents_a = np.nan_to_num(self._circuit.line_currents_a(*_place(device)))
        phase_a, ground_a = float(np.abs(currents_a).max()), float(abs(currents_a.sum()))
        time_s = operating_time_s(device, phase_a, ground_a)
        if device.reclose is not None and operations < device.reclose.fast_shots:
            time_s = min(time_s, operating_time_s(device, phase_a, ground_a, fast=True))
        return min(time_s, self._distance_time_s(device)) if device.distance else time_s

    def _distance_time_s(self, device: Device) -> float:
        """The fastest mho zone that holds a loop's impedance: V / (I + k0·3·I0) to ground, ΔV / ΔI across."""
        z1_ohm, z0_ohm = self._impedances_ohm[device.id]
        volts = self._circuit.line_voltages_v(*_place(device))
        amperes = self._circuit.line_currents_a(*_place(device))
        residual_a = np.nansum(amperes) * (z0_ohm - z1_ohm) / (3 * z1_ohm)
        loop_v = np.concatenate([volts, volts - np.roll(volts, -1)])
        loop_a = np.concatenate([amperes + residual_a, amperes - np.roll(amperes, -1)])
        measuring = np.abs(loop_a) > _PICKUP_SHARE * np.nanmax(np.abs(amperes))
        seen = loop_v[measuring] / loop_a[measuring] / z1_ohm
        delays_s = [z.delay_s for z in device.distance if (np.abs(seen - z.reach / 2) <= z.reach / 2).any()]
        return min(delays_s, default=math.inf) + device.breaker_ms / 1000


def _place(device: Device) -> tuple[str, int]:
    return device.line, int(device.end == "second")


def _dead_time_s(device: Device, operations: Counter[str]) -> float:
    """Infinite for a device that does not reclose, or has locked out."""
    reclose = device.reclose
    if reclose is None or operations[device.id] >= reclose.fast_shots + reclose.slow_shots:
        return math.inf
    return reclose.dead_time_s
