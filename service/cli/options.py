"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_DATA_DIR = Path("sagwatch-data")

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
DataDirOption = Annotated[
    Path, typer.Option("--data-dir", envvar="SAGWATCH_DATA_DIR", help="The folder of the journal and tables.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Save a plot as PNG, SVG or PDF.")
]
