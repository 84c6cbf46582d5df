"""The voltage profile of a fuzzy load flow, and the bell of its lowest voltage."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from precompute.loadflow.fuzzy import FuzzyLoadFlow, NodeVoltage
from service.outputs.figures import literal, new_figure

_PHASE_STYLES = {"A": ("#0072b2", "o"), "B": ("#d55e00", "s"), "C": ("#009e73", "^")}


def load_flow_figure(flow: FuzzyLoadFlow) -> Figure:
    figure = new_figure(11, 5)
    profile, bell = figure.subplots(1, 2, width_ratios=(5, 2))
    fed = [node for node in flow.nodes if math.isfinite(node.distance_km)]
    _draw_profile(profile, fed)
    profile.set_title(f"Voltages with loads at ±{100 * flow.uncertainty:g}%")
    _draw_bell(bell, min(fed, key=lambda node: node.voltage_pu.centre))
    return figure


def _draw_profile(axes: Axes, nodes: list[NodeVoltage]) -> None:
    for phase, (colour, marker) in _PHASE_STYLES.items():
        rows = [(n.distance_km, n.voltage_pu) for n in nodes if n.phase == phase]
        if rows:
            km, centre, low, high = np.array([(at, pu.centre, pu.low, pu.high) for at, pu in rows]).T
            bars = (centre - low, high - centre)
            axes.errorbar(
                km, centre, bars, fmt=marker, color=colour, ms=3, elinewidth=1, alpha=0.8, label=phase
            )
    axes.set(xlabel="Distance from the source (km)", ylabel="Voltage (pu)")
    axes.legend(title="Phase")
    axes.grid(alpha=0.3)


def _draw_bell(axes: Axes, node: NodeVoltage) -> None:
    """Each side has its own width, so that the curve passes through 0.5 at both bounds."""
    voltage, colour = node.voltage_pu, _PHASE_STYLES[node.phase][0]
    steps = np.linspace(-4, 4, 201)
    widths = np.where(steps < 0, voltage.centre - voltage.low, voltage.high - voltage.centre)
    axes.plot(voltage.centre + steps * widths, 1 / (1 + steps**2), color=colour)
    axes.plot([voltage.low, voltage.high], [0.5, 0.5], "o:", color=colour)
    axes.set(xlabel="Voltage (pu)", ylabel="Membership", ylim=(0, 1.05))
    axes.set_title(literal(f"Lowest: bus {node.bus}, phase {node.phase}"))
    axes.locator_params(axis="x", nbins=4)
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)
