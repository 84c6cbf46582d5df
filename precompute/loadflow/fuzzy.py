"""Voltages, currents, flows and losses as bell-shaped fuzzy numbers.

A load is the bell μ(x) = 1 / (1 + ((x − m) / α)²), with α = uncertainty · m. Each result's membership is 0.5
where the loads' is, at m ± α. Those two points are solved in full: one linear step, α_E = MatB·α_I, would
miss that a load's current changes with its voltage.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analytics.arrays import Complexes, Floats
from analytics.events import PHASES
from precompute.loadflow.direct import solve_at
from precompute.loadflow.network import Network, read_network
from precompute.network.admittance import GROUND, Element, neutral_node
from precompute.network.bases import write_bases
from precompute.network.engines import Engine, release
from precompute.network.opendss import compile_model
from precompute.network.switching import apply_switches


@dataclass(frozen=True, slots=True)
class Bell:
    centre: float
    low: float
    high: float

    @property
    def spread(self) -> float:
        return (self.high - self.low) / 2


@dataclass(frozen=True, slots=True)
class NodeVoltage:
    bus: str
    phase: str
    voltage_pu: Bell
    angle_deg: float
    distance_km: float
    """Infinite where the bus is dead."""


@dataclass(frozen=True, slots=True)
class Flow:
    """Into one phase of an element, at its first bus."""

    element: str
    bus: str
    phase: str
    current_a: Bell
    active_kw: Bell
    reactive_kvar: Bell


@dataclass(frozen=True, slots=True)
class Loss:
    element: str
    active_kw: Bell
    reactive_kvar: Bell


@dataclass(frozen=True, slots=True)
class Tap:
    regulator: str
    ratio: float


@dataclass(frozen=True, slots=True)
class FuzzyLoadFlow:
    uncertainty: float
    iterations: int
    nodes: tuple[NodeVoltage, ...]
    flows: tuple[Flow, ...]
    losses: tuple[Loss, ...]
    total_loss: Loss
    taps: tuple[Tap, ...]


def fuzzy_load_flow(model: Path, uncertainty: float) -> FuzzyLoadFlow:
    engine = compile_model(model)
    try:
        drawn = apply_switches(engine, {}, str(model))
        write_bases(engine, drawn)
        distances_km = {bus.name: bus.distance_km for bus in drawn.buses}
        network = read_network(engine, str(model))
        taps = tuple(_taps(engine))
    finally:
        release(engine)
    solutions = solve_at(network, (1.0, 1 - uncertainty, 1 + uncertainty))
    voltage_v = np.array([solution.voltage_v for solution in solutions])
    flows: list[Flow] = []
    losses_kva = {}
    for name, element in network.elements.items():
        current_a = voltage_v[:, element.nodes] @ element.admittance_s.T
        power_kva = voltage_v[:, element.nodes] * current_a.conj() / 1000
        flows += _flows(network, name, element, current_a, power_kva)
        if len({network.nodes[node][0] for node in element.nodes if node != GROUND}) > 1:
            losses_kva[name] = power_kva.sum(axis=1)
    return FuzzyLoadFlow(
        uncertainty,
        solutions[0].iterations,
        tuple(_node_voltages(network, voltage_v, distances_km)),
        tuple(flows),
        tuple(_loss(name, loss_kva) for name, loss_kva in losses_kva.items()),
        _loss("total", sum(losses_kva.values(), np.zeros(3, dtype=np.complex128))),
        taps,
    )


def _bell(values: Floats) -> Bell:
    """From a value at the centre and at both bounds of the loads."""
    centre, *others = values.tolist()
    return Bell(centre, min(centre, *others), max(centre, *others))


def _loss(name: str, loss_kva: Complexes) -> Loss:
    return Loss(name, _bell(loss_kva.real), _bell(loss_kva.imag))


def _node_voltages(
    network: Network, voltage_v: Complexes, distances_km: dict[str, float]
) -> Iterator[NodeVoltage]:
    node_of = {place: node for node, place in enumerate(network.nodes)}
    neutrals = [neutral_node(node_of, voltage_v[0], bus) for bus, _ in network.nodes]
    phase_v = voltage_v[:, :-1] - voltage_v[:, neutrals]
    magnitude_pu, angle_deg = np.abs(phase_v) / network.base_v, np.angle(phase_v[0], deg=True)
    for node, (bus, conductor) in enumerate(network.nodes):
        if conductor < len(PHASES):
            voltage_pu = _bell(magnitude_pu[:, node])
            yield NodeVoltage(bus, PHASES[conductor], voltage_pu, float(angle_deg[node]), distances_km[bus])


def _flows(
    network: Network, name: str, element: Element, current_a: Complexes, power_kva: Complexes
) -> Iterator[Flow]:
    places = {index: network.nodes[node] for index, node in enumerate(element.nodes) if node != GROUND}
    first_bus = next((bus for bus, _ in places.values()), "")
    for conductor, phase in enumerate(PHASES):
        if there := [index for index, place in places.items() if place == (first_bus, conductor)]:
            amperes, kva = current_a[:, there].sum(axis=1), power_kva[:, there].sum(axis=1)
            yield Flow(name, first_bus, phase, _bell(np.abs(amperes)), _bell(kva.real), _bell(kva.imag))


def _taps(engine: Engine) -> Iterator[Tap]:
    for control in engine.RegControls:
        transformer, winding = control.Transformer(), control.TapWinding()
        engine.Transformers.Name(transformer)
        engine.Transformers.Wdg(winding)
        yield Tap(transformer.lower(), engine.Transformers.Tap())
