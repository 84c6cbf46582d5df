"""`sagwatch backup`."""

from pathlib import Path
from typing import Annotated

import typer

from analytics.text import printable
from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption
from service.entry.printing.terminal import print_json

app = typer.Typer()


@app.command("backup")
def backup(
    destination: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder for the copy.")],
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Copy the journal and its results, also while the service runs. To restore, serve from the copy.

    Example: sagwatch backup backups/2026-03-01
    """
    from service.core.store.backup import back_up

    files = back_up(data_dir, destination)
    size_bytes = sum(path.stat().st_size for path in files)
    if as_json:
        print_json({"folder": str(destination), "files": [path.name for path in files], "bytes": size_bytes})
    else:
        print(
            printable(f"Copied and checked {size_bytes / 1e6:.1f} MB. To restore: --data-dir {destination}")
        )
