"""`sagwatch example`."""

from pathlib import Path
from typing import Annotated

import typer

from analytics.text import printable
from service.entry.cli.options import JsonOption
from service.entry.printing.terminal import print_json

app = typer.Typer()


@app.command("example")
def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="demo or paraiba.")] = "demo",
    folder: Annotated[
        Path | None, typer.Argument(metavar="FOLDER", help="Where to put it.", show_default="./NAME")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Copy an example network and its site file into a folder, to try or to edit.

    Example: sagwatch example demo my-network
    """
    from service.examples.catalogue import copy_example

    folder = folder or Path(name)
    files = copy_example(name, folder)
    if as_json:
        print_json({"site": str(folder / "site.toml"), "files": [str(path) for path in files]})
        return
    for path in files:
        print(printable(str(path)))
