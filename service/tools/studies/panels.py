"""The look that the studies' plots share."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.outputs.figures import new_figure

BLUE, AMBER, RED, GREY = "#1f5fa8", "#d98e04", "#b3261e", "#6b7480"

MOST_PANELS = 24
_MOST_COLUMNS = 3


def panels(count: int, width_in: float, height_in: float) -> tuple[Figure, list[Axes]]:
    """A figure with up to `MOST_PANELS` panels, each of that size."""
    shown = max(1, min(count, MOST_PANELS))
    rows = math.ceil(shown / _MOST_COLUMNS)
    columns = math.ceil(shown / rows)
    figure = new_figure(width_in * columns, height_in * rows)
    if count > shown:
        figure.suptitle(f"The first {shown} of {count}")
    every = [figure.add_subplot(rows, columns, number + 1) for number in range(shown)]
    for axes in every:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
    return figure, every
