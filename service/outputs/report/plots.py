"""A meter's plots, as SVG."""

import io

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analytics.events import PHASES
from analytics.instants import DAY_US
from analytics.prodist.steady_state import INTERVAL_US
from analytics.prodist.voltage_bands import bands_of
from analytics.tolerance_curves import ITIC, SEMI_F47, outline
from service.outputs.figures import new_figure
from service.outputs.report.content import MeterMonth, Report
from service.outputs.report.language import Language

_SHORTEST_MS, _LONGEST_MS = 10.0, 200_000.0
_RED, _AMBER, _BLUE, _INK = "#b3261e", "#e0a100", "#1f5fa8", "#222222"


def tolerance_plot(one: MeterMonth, say: Language) -> bytes:
    figure = new_figure(8.0, 2.9)
    axes = figure.subplots()
    for steps, label, dashes in (
        (ITIC.lower, ITIC.name, "-"),
        (ITIC.upper, None, "-"),
        (SEMI_F47.lower, SEMI_F47.name, ":"),
    ):
        corner_ms, corner_pu = np.array(outline(steps, _SHORTEST_MS, _LONGEST_MS)).T
        axes.plot(corner_ms / 1000, 100 * corner_pu, dashes, color=_INK, linewidth=1.1, label=label)
    voltage_pu, duration_ms = np.array([(event.voltage_pu, event.duration_ms) for event in one.aggregates]).T
    outside = ITIC.trips(voltage_pu, duration_ms)
    for chosen, key, colour, marker in ((~outside, "tolerated", _BLUE, "o"), (outside, "outside", _RED, "D")):
        label = f"{say(f'plot.{key}')} ({chosen.sum()})"
        points = (duration_ms[chosen] / 1000, 100 * voltage_pu[chosen])
        axes.plot(*points, marker, color=colour, markersize=4.5, alpha=0.85, label=label)
    axes.set(xscale="log", xlabel=say("plot.duration"), ylabel=say("plot.amplitude"))
    axes.set(xlim=(_SHORTEST_MS / 1000, _LONGEST_MS / 1000), ylim=(-4, max(135, 100 * voltage_pu.max() + 8)))
    return _finish(figure, axes, say)


def voltage_plot(report: Report, one: MeterMonth, say: Language) -> bytes:
    figure = new_figure(8.0, 2.4)
    axes = figure.subplots()
    month, values = report.month, one.values
    # A slot for every interval, so that the line breaks where one is missing.
    series_pu = np.full(((month.end_us - month.start_us) // INTERVAL_US + 1, 3), np.nan)
    kept = one.in_month & values.valid
    series_pu[(values.start_us[kept] - month.start_us) // INTERVAL_US] = values.voltage_pu[kept]
    days = 1 + np.arange(len(series_pu)) * INTERVAL_US / DAY_US
    for phase, voltage_pu, colour in zip(PHASES, series_pu.T, (_BLUE, "#2e7d4f", "#7a4fa3"), strict=True):
        if np.isfinite(voltage_pu).any():
            alone = np.isnan(np.roll(voltage_pu, 1)) & np.isnan(np.roll(voltage_pu, -1))
            axes.plot(days, voltage_pu, ".-", color=colour, lw=0.6, ms=1.5, markevery=alone, label=phase)
    low_pu, high_pu = min(0.85, axes.dataLim.ymin - 0.01), max(1.09, axes.dataLim.ymax + 0.01)
    if bands := bands_of(one.meter, report.site.steady_state):
        for key, colour, inner_pu, outer_pu in (
            ("precarious", _AMBER, bands.adequate_pu, bands.precarious_pu),
            ("critical", _RED, bands.precarious_pu, (low_pu, high_pu)),
        ):
            for inner, outer, label in zip(inner_pu, outer_pu, (say(f"plot.{key}"), None), strict=True):
                axes.axhspan(inner, outer, color=colour, alpha=0.16, linewidth=0, label=label)
    axes.set(xlim=(1, days[-1]), ylim=(low_pu, high_pu), xticks=[1, 5, 10, 15, 20, 25, month.last_day.day])
    axes.set(xlabel=say("plot.day"), ylabel=say("column.voltage_pu"))
    return _finish(figure, axes, say)


def _finish(figure: Figure, axes: Axes, say: Language) -> bytes:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: say.number(value))
    axes.grid(color="#dddddd", linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    svg = io.BytesIO()
    # With a fixed salt and no date, the same month gives the same file.
    with rc_context({"svg.hashsalt": "sagwatch"}):
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()
