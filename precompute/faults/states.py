"""The linear networks that faults are solved on, each factored once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from analytics.arrays import Complexes
from analytics.errors import InputError
from analytics.fault_statistics import Range
from analytics.faults.response import LOAD_LEVELS, MIDDLE_LOAD, VARIATION
from analytics.network_map import NetworkMap
from precompute.faults import variations
from precompute.network.admittance import Element, OperatingPoint, operating_point, stacked
from precompute.network.elimination import Factors, Pattern
from precompute.network.engines import Engine


@dataclass(frozen=True, slots=True)
class State:
    point: OperatingPoint
    factors: Factors
    voltage_v: Complexes
    """(nodes + 1,) with no fault."""


def load_flows(engine: Engine, load_level: Range, name: str) -> list[OperatingPoint]:
    """At each load level. The levels are the middles of equal bands."""
    full_load = engine.Solution.LoadMult()
    points: list[OperatingPoint] = []
    try:
        for band in range(LOAD_LEVELS):
            level = load_level.min + (load_level.max - load_level.min) * (band + 0.5) / LOAD_LEVELS
            engine.Solution.LoadMult(full_load * level)
            points.append(
                operating_point(engine, f"{name} at {level:.0%} load", points[-1] if points else None)
            )
    finally:
        engine.Solution.LoadMult(full_load)
    return points


def linear_states(points: list[OperatingPoint], network: NetworkMap, name: str) -> list[State]:
    """In the order that `analytics.faults.response` names them."""
    middle = points[MIDDLE_LOAD]
    lines = stacked(middle.lines.values())
    of_lines = middle.matrix(lines)
    networks = [(p, of_lines + p.matrix((*p.sources, *p.loads, *p.others))) for p in points]
    matrix = networks[MIDDLE_LOAD][1]
    networks += _higher_impedances(middle, network, matrix, of_lines)
    # Real loads are no constant impedances: each phase's may draw more or less once the voltage has moved.
    more_loads = [VARIATION * middle.matrix(loads) for loads in variations.loads_by_phase(middle)]

    ends = middle.matrix(Element(stack.nodes, np.ones_like(stack.admittance_s)) for stack in lines)
    joined = sum((abs(each) for _, each in networks), abs(ends))
    pattern = Pattern.of(csc_array(joined + joined.T))
    states = [State(point, Factors(pattern, each), point.voltage_v) for point, each in networks]
    for extra in more_loads:
        factors = Factors(pattern, matrix + extra)
        fall_v = factors.solve(np.append(np.asarray(extra @ middle.voltage_v[:-1]), 0)[:, None])[:, 0]
        states.append(State(middle, factors, middle.voltage_v - fall_v))
    if not all(state.factors.is_finite for state in states):
        raise InputError(f"{name}: the network cannot be solved; look for a branch with no impedance")
    return states


def _higher_impedances(
    point: OperatingPoint, network: NetworkMap, matrix: csc_array, of_lines: csc_array
) -> Iterator[tuple[OperatingPoint, csc_array]]:
    """Regulators would restore the voltages that a higher impedance lowers, so those stay."""
    of_sources, of_loads, of_others = map(point.matrix, (point.sources, point.loads, point.others))
    sources = variations.weaker_sources(point)
    yield replace(point, sources=sources), of_lines + of_loads + of_others + point.matrix(sources)
    for lines in (variations.higher_z0(point, network), variations.longer_lines(point)):
        yield replace(point, lines=lines), of_sources + of_loads + of_others + point.matrix(lines.values())
    infinite = "infinite_source" in network.assumed  # then it stands for the substation's transformer too
    sources = variations.less_grounded_sources(point) if infinite else point.sources
    transformers = point.matrix((*sources, *variations.weaker_transformers(point)))
    yield replace(point, sources=sources), of_lines + of_loads + transformers
    yield point, matrix + point.matrix([variations.motors(point, network)])
