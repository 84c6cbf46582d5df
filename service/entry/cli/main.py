"""The entry point: gathers the commands, and turns a user's mistake into one message."""

import io
import os
import pkgutil
import sqlite3
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from analytics.errors import InputError
from service.entry.cli import commands
from service.entry.printing.terminal import remark

USER_MISTAKE_STATUS = 2


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sagwatch {version('sagwatch')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Score voltage sags by PRODIST, locate the faults behind them, and flag breakers past their TRV rating.

    Example: sagwatch demo
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        name="sagwatch",
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.add_typer(import_module(f"{commands.__name__}.{module.name}").app)
    return app


def main() -> None:
    # Our matrices are small or sparse: BLAS's own threads only wait for each other, badly on a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # On Windows a file or a pipe gets the local code page, which lacks signs such as Ω.
        if isinstance(stream, io.TextIOWrapper) and not os.environ.get("PYTHONIOENCODING"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        build_app()()
    except InputError as error:
        _refuse(*error.problems)
    except sqlite3.DatabaseError as error:
        _refuse(f"the data folder cannot be used: {error}; check its free space, or restore a backup")
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(f"{error.filename}: {error.strerror}")


def _refuse(*problems: str) -> NoReturn:
    for problem in problems:
        remark(problem)
    sys.exit(USER_MISTAKE_STATUS)
