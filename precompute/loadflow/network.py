"""A model as the direct method needs it: fixed linear elements, source currents and loads."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from analytics.arrays import Complexes, Floats
from analytics.errors import InputError
from precompute.loadflow.loads import Loads, read_loads
from precompute.network.admittance import Element, OperatingPoint, operating_point
from precompute.network.engines import Engine
from precompute.network.opendss import delivery_elements


@dataclass(frozen=True, slots=True)
class Network:
    """Arrays over nodes end with an entry for ground."""

    name: str
    nodes: tuple[tuple[str, int], ...]
    """The bus and conductor of each, with phase A as 0."""
    base_v: Floats
    """(nodes,) from phase to neutral."""
    elements: dict[str, Element]
    """Lines, transformers, regulators, reactors and capacitors, by names such as `line.l1`."""
    matrix_s: csc_array
    """(nodes, nodes) of those elements and the sources' impedances. No load is in it."""
    source_a: Complexes
    """(nodes + 1,) the sources' short-circuit currents."""
    loads: Loads


def read_network(engine: Engine, name: str) -> Network:
    """With regulator taps and capacitor steps where the model's own controls leave them."""
    point = _with_controls_settled(engine, name)
    others = [element for element in delivery_elements(engine) if not element.startswith("line.")]
    elements: dict[str, Element] = dict(zip(others, point.others, strict=True))
    elements |= {f"line.{line}": element for line, element in point.lines.items()}
    nodes = tuple(point.node_of)
    return Network(
        name,
        nodes,
        np.array([_base_v(engine, bus, name) for bus, _ in nodes]),
        elements,
        point.matrix((*elements.values(), *point.sources)),
        _source_currents_a(engine, point),
        read_loads(engine, point.voltage_v),
    )


def _with_controls_settled(engine: Engine, name: str) -> OperatingPoint:
    try:
        return operating_point(engine, name)
    except InputError:
        if engine.Solution.ControlIterations() >= engine.Solution.MaxControlIterations():
            raise InputError(
                f"{name}: the load flow does not converge: regulators or capacitors keep switching; "
                "widen their bands"
            ) from None
    # The elements can still be read, and the direct method can then say which bus is in trouble.
    engine.Text.Command("set loadmodel=admittance controlmode=off")
    return operating_point(engine, name)


def _base_v(engine: Engine, bus: str, name: str) -> float:
    engine.Circuit.SetActiveBus(bus)
    if not engine.Bus.kVBase():
        raise InputError(f'{name}: bus "{bus}" has no base voltage; define it before "CalcVoltageBases"')
    return float(1000 * engine.Bus.kVBase())


def _source_currents_a(engine: Engine, point: OperatingPoint) -> Complexes:
    """Y·E of each source, which is Y·V − I at its terminals whatever the load."""
    total_a = np.zeros_like(point.voltage_v)
    for _, source in zip(engine.Vsources, point.sources, strict=True):
        terminal_a = np.array(engine.CktElement.Currents()).view(np.complex128)
        np.add.at(total_a, source.nodes, source.admittance_s @ point.voltage_v[source.nodes] - terminal_a)
    return total_a
