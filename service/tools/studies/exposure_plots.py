"""Plots of density tables, trips by bus and critical lines."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from analytics.faults.densities import CELL_WIDTH_PU, DURATION_EDGES_S, MAGNITUDE_CELLS
from analytics.tolerance_curves import ToleranceCurve, outline
from precompute.studies.critical_lines import CriticalLine
from precompute.studies.exposure import Exposure
from precompute.studies.sample import FaultSample
from service.outputs.figures import literal
from service.tools.studies.outcome import with_error
from service.tools.studies.panels import AMBER, BLUE, GREY, RED, panels

_EDGES_S = [0.0, *DURATION_EDGES_S.tolist()]
_CELL_PCT = round(100 * CELL_WIDTH_PU)
_MOST_BARS = 60

DURATION_LABELS = [*(f"{low:g}-{high:g}" for low, high in pairwise(_EDGES_S[:-1])), f"over {_EDGES_S[-2]:g}"]
MAGNITUDE_LABELS = [f"{row * _CELL_PCT}-{(row + 1) * _CELL_PCT}" for row in range(MAGNITUDE_CELLS)]


def densities(
    sample: FaultSample,
    exposures: Sequence[Exposure],
    titles: Sequence[str],
    curve: ToleranceCurve | None = None,
) -> Figure:
    figure, every = panels(len(exposures), 5.6, 5.4)
    each_per_year = sample.faults_per_year / sample.size
    shade = LogNorm(sample.faults_per_year / 1e4, sample.faults_per_year, clip=True)
    for axes, exposure, title in zip(every, exposures, titles, strict=False):
        per_year = np.ma.masked_equal(exposure.cell_counts * each_per_year, 0)
        columns = range(len(_EDGES_S))
        axes.pcolormesh(
            columns, _CELL_PCT * np.arange(MAGNITUDE_CELLS + 1), per_year, cmap="Blues", norm=shade
        )
        for row, column in np.argwhere(exposure.cell_counts).tolist():
            value = per_year[row, column]
            style = {"color": "white" if shade(value) > 0.6 else "black", "fontsize": 7.5}
            text = f"{value:.0f}" if value >= 10 else f"{value:.2g}"
            axes.text(column + 0.5, _CELL_PCT * (row + 0.5), text, style, ha="center", va="center")
        summary = f"and {with_error(exposure.interruptions)} interruptions"
        if curve is not None:
            corner_ms, corner_pu = np.array(outline(curve.lower, 0, 1000 * _EDGES_S[-1])).T
            axes.plot(np.interp(corner_ms / 1000, _EDGES_S, columns), 100 * corner_pu, color=RED)
            summary = f"{with_error(exposure.trips)} trips against {curve.name} (red)"
        axes.set_xticks(columns, [*(f"{edge_s:g}" for edge_s in _EDGES_S[:-1]), "longer"])
        axes.set(xlabel="Duration (s)", ylabel="Lowest voltage (%)", ylim=(0, 100))
        axes.set_title(literal(f"{title}: faults a year\n{summary}"), fontsize=11)
    return figure


def ranked_buses(ranked: Sequence[Exposure], curve: ToleranceCurve) -> Figure:
    ranked = ranked[:_MOST_BARS]
    figure, (axes,) = panels(1, 8.0, 1.6 + 0.24 * len(ranked))
    totals, sags, swells = np.array(
        [(e.trips.value, e.sag_trips.value, e.swell_trips.value) for e in ranked]
    ).T
    places = np.arange(len(ranked))
    axes.barh(places, sags, color=BLUE, label="sags")
    axes.barh(places, swells, left=sags, color=AMBER, label="swells")
    axes.barh(places, totals - sags - swells, left=sags + swells, color=GREY, label="interruptions")
    axes.errorbar(totals, places, xerr=[one.trips.error for one in ranked], fmt="none", color="black")
    _name_bars(axes, [one.meter.bus or "" for one in ranked])
    axes.set(xlabel="Trips a year", ylabel="Bus", title=literal(f"Trips against {curve.name}, by cause"))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def critical_lines(
    exposure: Exposure, lines: Sequence[CriticalLine], reduction: float, curve: ToleranceCurve
) -> Figure:
    lines = lines[:_MOST_BARS]
    figure, (bars, left) = panels(2, 5.0, max(3.5, 1.6 + 0.22 * len(lines)))
    caused, errors = [one.trips.value for one in lines], [one.trips.error for one in lines]
    bars.barh(range(len(lines)), caused, xerr=errors, color=BLUE)
    _name_bars(bars, [one.line.name for one in lines])
    bars.set(xlabel="Trips a year that it causes", ylabel="Line")
    steps = [exposure.trips, *(one.trips_left for one in lines)]
    remaining, errors = [step.value for step in steps], [step.error for step in steps]
    left.errorbar(range(len(steps)), remaining, errors, fmt="o-", color=BLUE, markersize=4)
    left.set(
        xlabel=f"Lines maintained, each with {100 * reduction:g}% fewer faults", ylabel="Trips a year left"
    )
    left.set_ylim(bottom=0)
    left.locator_params(axis="x", integer=True)
    left.grid(alpha=0.3)
    figure.suptitle(literal(f"Lines that trip bus {exposure.meter.bus}, against {curve.name}"))
    return figure


def _name_bars(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [literal(name) for name in names])
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.grid(axis="x", alpha=0.3)
