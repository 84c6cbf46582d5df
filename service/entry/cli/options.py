"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from analytics.errors import InputError

DEFAULT_DATA_DIR = Path("sagwatch-data")

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def _plot_file(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in _PLOT_FORMATS:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_PLOT_FORMATS)}")
    return path


SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
DataDirOption = Annotated[
    Path, typer.Option("--data-dir", envvar="SAGWATCH_DATA_DIR", help="The folder of the journal and tables.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
PlotOption = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", callback=_plot_file, help="Save a plot as PNG, SVG or PDF."),
]
