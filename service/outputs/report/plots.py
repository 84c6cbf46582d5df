"""A meter's plots, as SVG."""

import io
from datetime import timedelta

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analytics.events import PHASES
from analytics.instants import DAY_US, day_start
from analytics.prodist.steady_state import INTERVAL_US
from analytics.tolerance_curves import ITIC, SEMI_F47, outline
from service.outputs.figures import new_figure
from service.outputs.report.content import MeterFigures, Report
from service.outputs.report.language import Language

_SHORTEST_MS, _LONGEST_MS = 10.0, 200_000.0
_RED, _AMBER, _BLUE, _INK = "#b3261e", "#e0a100", "#1f5fa8", "#222222"


def tolerance_plot(one: MeterFigures, say: Language) -> bytes:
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
    axes.xaxis.set_major_formatter(lambda value, _: say.number(value))
    return _finish(figure, axes, say)


def voltage_plot(report: Report, one: MeterFigures, say: Language) -> bytes:
    figure = new_figure(8.0, 2.4)
    axes = figure.subplots()
    period, values, bands = report.period, one.values, one.limits.bands
    # A slot for every interval, so that the line breaks where one is missing.
    first_slot = period.start_us // INTERVAL_US
    series_pu = np.full((period.end_us // INTERVAL_US - first_slot + 1, 3), np.nan)
    kept = one.in_period & values.valid
    series_pu[values.start_us[kept] // INTERVAL_US - first_slot] = values.voltage_pu[kept]
    days = np.arange(len(series_pu)) * INTERVAL_US / DAY_US
    for phase, voltage_pu, colour in zip(PHASES, series_pu.T, (_BLUE, "#2e7d4f", "#7a4fa3"), strict=True):
        if np.isfinite(voltage_pu).any():
            alone = np.isnan(np.roll(voltage_pu, 1)) & np.isnan(np.roll(voltage_pu, -1))
            axes.plot(days, voltage_pu, ".-", color=colour, lw=0.6, ms=1.5, markevery=alone, label=phase)
    low_pu = min(bands.precarious_pu[0] - 0.03, axes.dataLim.ymin - 0.01)
    high_pu = max(bands.precarious_pu[1] + 0.03, axes.dataLim.ymax + 0.01)
    for key, colour, inner_pu, outer_pu in (
        ("precarious", _AMBER, bands.adequate_pu, bands.precarious_pu),
        ("critical", _RED, bands.precarious_pu, (low_pu, high_pu)),
    ):
        for inner, outer, label in zip(inner_pu, outer_pu, (say(f"plot.{key}"), None), strict=True):
            axes.axhspan(inner, outer, color=colour, alpha=0.16, linewidth=0, label=label)
    marked = [
        period.first_day + timedelta(day) for day in range(0, int(days[-1]) + 2, 1 if days[-1] < 11 else 5)
    ]
    axes.set_xticks(
        [(day_start(day, period.zone) - period.start_us) / DAY_US for day in marked],
        [day.strftime(say("format.day_and_month")) for day in marked],
    )
    axes.set(xlim=(0, days[-1]), ylim=(low_pu, high_pu), ylabel=say("column.voltage_pu"))
    return _finish(figure, axes, say)


def _finish(figure: Figure, axes: Axes, say: Language) -> bytes:
    axes.yaxis.set_major_formatter(lambda value, _: say.number(value))
    axes.grid(color="#dddddd", linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    svg = io.BytesIO()
    # With a fixed salt and no date, the same month gives the same file.
    with rc_context({"svg.hashsalt": "sagwatch"}):
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()
