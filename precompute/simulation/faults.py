"""Draw a fault by a site's statistics."""

import math
from dataclasses import dataclass

import numpy as np

from analytics.fault_statistics import FAULT_KINDS, FaultStatistics, FaultType, ResistanceLaw
from analytics.network_map import Line

_MIN_RESISTANCE_OHM = 1e-3
_MIN_FRACTION = 1e-4
"""Both parts of a split line need some length."""


@dataclass(frozen=True, slots=True)
class Fault:
    line: str
    fraction: float
    """Of the line's length, from its first bus."""
    fault_type: FaultType
    phases: str
    resistance_ohm: float
    temporary: bool = False


def possible_types(line: Line, statistics: FaultStatistics) -> dict[FaultType, float]:
    """The odds of each type that the line has the phases for."""
    return {
        fault_type: odds
        for fault_type, phases in FAULT_KINDS
        if set(phases) <= set(line.phases) and (odds := statistics.type_odds.get(fault_type, 0.0))
    }


def draw_fault(line: Line, statistics: FaultStatistics, random: np.random.Generator) -> Fault:
    types = possible_types(line, statistics)
    odds = np.array(list(types.values()))
    fault_type = list(types)[random.choice(len(odds), p=odds / odds.sum())]
    choices = [
        phases for kind, phases in FAULT_KINDS if kind == fault_type and set(phases) <= set(line.phases)
    ]
    return Fault(
        line=line.name,
        fraction=random.uniform(_MIN_FRACTION, 1 - _MIN_FRACTION),
        fault_type=fault_type,
        phases=choices[random.integers(len(choices))],
        resistance_ohm=_resistance_ohm(statistics.resistance_ohm, random),
        temporary=random.random() < statistics.temporary.get(fault_type, 0.0),
    )


def log_uniform(low: float, high: float, random: np.random.Generator) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _resistance_ohm(law: ResistanceLaw, random: np.random.Generator) -> float:
    if law.min is not None and law.max is not None:
        return log_uniform(law.min, law.max, random)
    return max(random.normal(law.mean or 0.0, law.std or 0.0), _MIN_RESISTANCE_OHM)
