"""Matplotlib figures that need no display."""

from pathlib import Path

from matplotlib.figure import Figure

from analytics.errors import InputError

_FORMATS = (".png", ".svg", ".pdf")


def new_figure(width_in: float = 9.0, height_in: float = 5.0) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")


def literal(text: str) -> str:
    """A user's text as a label: Matplotlib would read what is between dollar signs as a formula."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_FORMATS)}")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
