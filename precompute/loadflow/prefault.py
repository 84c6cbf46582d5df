"""The voltage to expect at each meter before a fault, for meters that do not report it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analytics.arrays import Floats
from analytics.events import PHASES
from analytics.fault_statistics import Range
from analytics.meter import Meter
from precompute.loadflow.direct import solve_at
from precompute.loadflow.network import Network, read_network
from precompute.network.opendss import compile_model

LOAD_UNCERTAINTY = 0.1
"""How far the loads may have moved since the regulators last did."""


@dataclass(frozen=True, slots=True)
class PrefaultVoltages:
    """Each is (meters, 3), per unit of the meter's nominal voltage, and NaN where the bus lacks a phase."""

    centre_pu: Floats
    spread_pu: Floats
    """Half the width of the range."""


def prefault_voltages(model: Path, meters: Sequence[Meter], load_level: Range) -> PrefaultVoltages:
    """The range of the fuzzy load flows at light, middle and heavy load, with regulators settled at each."""
    voltages_pu = []
    engine = compile_model(model)
    try:
        full_load = engine.Solution.LoadMult()
        for level in (load_level.min, (load_level.min + load_level.max) / 2, load_level.max):
            engine.Solution.LoadMult(full_load * level)
            voltages_pu += _bounds_pu(read_network(engine, f"{model} at {level:.0%} load"), meters)
    finally:
        engine.Basic.ClearAll()
    low_pu, high_pu = np.min(voltages_pu, axis=0), np.max(voltages_pu, axis=0)
    return PrefaultVoltages((low_pu + high_pu) / 2, (high_pu - low_pu) / 2)


def _bounds_pu(network: Network, meters: Sequence[Meter]) -> list[Floats]:
    delta = np.array([meter.wiring == "delta" for meter in meters]).reshape(-1, 1)
    base_v = np.array([1000 * meter.nominal_kv for meter in meters]).reshape(-1, 1)
    bounds_pu = []
    for solution in solve_at(network, (1 - LOAD_UNCERTAINTY, 1 + LOAD_UNCERTAINTY)):
        at = dict(zip(network.nodes, solution.voltage_v, strict=False))
        rows = [
            [at.get((meter.bus or "", phase), np.nan) for phase in range(len(PHASES))] for meter in meters
        ]
        volts = np.array(rows, dtype=np.complex128).reshape(-1, len(PHASES))
        measured_v = np.where(delta, volts - np.roll(volts, -1, axis=1), volts * math.sqrt(3))
        bounds_pu.append(np.abs(measured_v) / base_v)
    return bounds_pu
