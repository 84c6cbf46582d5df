"""Matplotlib figures that need no display."""

from pathlib import Path

from matplotlib.figure import Figure


def new_figure(width_in: float = 9.0, height_in: float = 5.0) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")


def literal(text: str) -> str:
    """A user's text as a label: Matplotlib would read what is between dollar signs as a formula."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
