"""The options of every command that reads event files."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ingest.files.options import FileOptions

__all__ = ["FileOptions", "FilesArgument", "takes_file_options"]

FilesArgument = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="JSON Lines, CSV, XLSX or COMTRADE files.", show_default=False),
]


def _file_options(
    meter: Annotated[
        str | None, typer.Option(metavar="ID", help="The meter of the rows that name none.")
    ] = None,
) -> FileOptions:
    return FileOptions(meter)


def takes_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the reading options in place of the command's parameter `file_options`."""
    added = inspect.signature(_file_options).parameters
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in (*own.values(), *added.values())
        if parameter.name != "file_options"
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        options = _file_options(**{name: arguments.pop(name) for name in added})
        command(file_options=options, **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
