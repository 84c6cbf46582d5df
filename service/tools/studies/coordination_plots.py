"""Time-current curves of each primary and backup pair."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from precompute.studies.coordination import Coordination, Pair
from precompute.studies.grading import Margin, element_times_s
from service.outputs.figures import literal
from service.tools.studies.panels import AMBER, BLUE, GREY, RED, panels


def time_current_curves(found: Coordination) -> Figure:
    """One panel a pair, those with the least margin now first."""
    checked = [(pair, pair.present, pair.proposed) for pair in found.pairs if pair.present and pair.proposed]
    checked.sort(key=lambda entry: entry[1].margin_s)
    figure, every = panels(len(checked), 4.8, 3.6)
    for axes, entry in zip(every, checked, strict=False):
        _draw_pair(axes, found, *entry)
    if not checked:
        every[0].set_axis_off()
        every[0].set_title("No pair to grade")
        return figure
    keys = {
        "primary": Line2D([], [], color=BLUE),
        "backup": Line2D([], [], color=AMBER),
        "now, where it changes": Line2D([], [], color=GREY, linestyle="--"),
        "fault currents": Line2D([], [], color=GREY, linewidth=8, alpha=0.2),
    }
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=2 * min(len(every), 2), frameon=False
    )
    return figure


def _draw_pair(axes: Axes, found: Coordination, pair: Pair, now: Margin, then: Margin) -> None:
    currents_a = np.geomspace(now.lowest_a / 1.5, now.highest_a * 1.5, 300)
    for name, colour, scale in ((pair.primary, BLUE, 1 / pair.current_ratio), (pair.backup, AMBER, 1.0)):
        device = found.present[name]
        element = (
            pair.element
            if getattr(device, pair.element)
            else "phase"
            if device.phase or device.fuse
            else "ground"
        )
        for settings, style in ((found.present, "--"), (found.proposed, "-")):
            times_s = element_times_s(settings[name], element, scale * currents_a)
            axes.plot(
                currents_a,
                np.where(times_s < math.inf, np.maximum(times_s, 0.011), np.nan),
                style,
                color=colour,
            )
    axes.axvspan(now.lowest_a, now.highest_a, color=GREY, alpha=0.12, linewidth=0)
    axes.set(
        xscale="log",
        yscale="log",
        ylim=(0.01, 20),
        xlabel="Current through the backup (A)",
        ylabel="Time (s)",
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    title = f"{pair.backup} over {pair.primary}, {pair.element}"
    margins = f"margin {now.margin_s:.2f} s now, {then.margin_s:.2f} s proposed"
    axes.set_title(literal(f"{title}\n{margins}"), fontsize=10, color=RED if pair.problem else "black")
