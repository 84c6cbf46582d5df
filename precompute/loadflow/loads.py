"""The current that loads draw at a voltage: constant power, current and impedance, in wye and delta."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Complexes, Flags, Floats, Indices
from precompute.network.admittance import GROUND
from precompute.network.engines import Engine

POWER, CURRENT, IMPEDANCE = 0.0, 1.0, 2.0
"""The exponent of the voltage in a load's power."""

_VARIABLE = 0


@dataclass(frozen=True, slots=True)
class Loads:
    """Every load as terms S = S0 · v^exponent between two nodes. Each array is (terms,).

    Outside `min_pu` to `max_pu` a term turns into an impedance, as the model format defines: it starts from
    the power that `edge_exponent` gives at the limit, and reaches its nominal impedance at `collapse_pu`.
    """

    node: Indices
    return_node: Indices
    power_va: Complexes
    rated_v: Floats
    exponent: Floats
    edge_exponent: Floats
    collapse_pu: Floats
    min_pu: Floats
    max_pu: Floats
    uncertain: Flags
    """False for generation, which is held."""

    @property
    def nominal_s(self) -> Complexes:
        return self.power_va.conj() / self.rated_v**2

    def across_v(self, voltage_v: Complexes) -> Complexes:
        return voltage_v[self.node] - voltage_v[self.return_node]

    def admittance_s(self, across_v: Complexes, deciding_v: Complexes) -> Complexes:
        """I / V of each term. `deciding_v` says on which side of its limits a term is."""
        pu = np.maximum(np.abs(across_v) / self.rated_v, 1e-9)
        side_pu = np.abs(deciding_v) / self.rated_v
        at_min = np.maximum(self.min_pu, 1e-9) ** (self.edge_exponent - 1)
        slope = (at_min - self.collapse_pu) / np.maximum(self.min_pu - self.collapse_pu, 1e-9)
        factor = np.select(
            [side_pu <= self.collapse_pu, side_pu <= self.min_pu, side_pu > self.max_pu],
            [
                1.0,
                (self.collapse_pu + slope * (pu - self.collapse_pu)) / pu,
                self.max_pu ** (self.edge_exponent - 2),
            ],
            pu ** (self.exponent - 2),
        )
        return np.asarray(self.nominal_s * factor, dtype=np.complex128)


_Term = tuple[int, int, complex, float, float, float, float, float, float, bool]


def read_loads(engine: Engine, voltage_v: Complexes) -> Loads:
    """The loads of a solved circuit, and its generators at the power that they give in that solution."""
    terms = [term for _ in engine.Loads for term in _load_terms(engine)]
    terms += _generation_terms(engine, voltage_v)
    types = (np.int64, np.int64, np.complex128, *[np.float64] * 6, np.bool_)
    return Loads(
        *(np.array([term[column] for term in terms], dtype=kind) for column, kind in enumerate(types))
    )


def _load_terms(engine: Engine) -> Iterator[_Term]:
    load = engine.Loads
    phases, delta = load.Phases(), load.IsDelta()
    nodes = [number - 1 for number in engine.CktElement.NodeRef()]
    rated_v = 1000 * load.kV() / (1 if delta or phases == 1 else math.sqrt(3))
    level = engine.Solution.LoadMult() if load.Status() == _VARIABLE else 1.0
    limits = (float(engine.Properties.Value("vlowpu")), load.Vminpu(), load.Vmaxpu())
    for power_kva, exponent, edge_exponent in _law(load, level):
        for phase in range(phases):
            other = nodes[(phase + 1) % len(nodes)] if delta else nodes[-1]
            yield (
                nodes[phase],
                other,
                1000 * power_kva / phases,
                rated_v,
                exponent,
                edge_exponent,
                *limits,
                True,
            )


def _law(load: Engine, level: float) -> list[tuple[complex, float, float]]:
    """kVA, exponent and edge exponent of each part of a load, by the number of its OpenDSS model."""
    active, reactive = complex(level * load.kW()), 1j * level * load.kvar()
    match int(load.Model()):
        case 2:
            return [(active + reactive, IMPEDANCE, IMPEDANCE)]
        case 3:
            return [(active, POWER, POWER), (reactive, IMPEDANCE, POWER)]
        case 4:
            return [(active, load.CVRwatts(), POWER), (reactive, load.CVRvars(), POWER)]
        case 5:
            return [(active + reactive, CURRENT, CURRENT)]
        case 6:
            return [(active, POWER, POWER), (1j * load.kvar(), POWER, IMPEDANCE)]
        case 7:
            return [(active, POWER, POWER), (1j * load.kvar(), IMPEDANCE, IMPEDANCE)]
        case 8:
            shares = load.ZipV()
            return [
                (active * shares[index] + reactive * shares[index + 3], exponent, exponent)
                for index, exponent in enumerate((IMPEDANCE, CURRENT, POWER))
            ]
        case _:
            return [(active + reactive, POWER, POWER)]


def _generation_terms(engine: Engine, voltage_v: Complexes) -> Iterator[_Term]:
    kinds = ("generator.", "pvsystem.", "storage.", "isource.", "indmach012.")
    for name in engine.Circuit.AllElementNames():
        if name.lower().startswith(kinds):
            engine.Circuit.SetActiveElement(name)
            if not engine.CktElement.Enabled():
                continue
            powers_kva = np.array(engine.CktElement.Powers()).view(np.complex128)
            for number, power_kva in zip(engine.CktElement.NodeRef(), powers_kva, strict=True):
                if rated_v := abs(voltage_v[number - 1]):
                    yield (
                        number - 1,
                        GROUND,
                        1000 * power_kva,
                        rated_v,
                        POWER,
                        POWER,
                        0.0,
                        0.0,
                        math.inf,
                        False,
                    )
