"""The options of every command that reads event files."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from analytics.errors import InputError
from ingest.files.options import (
    COLUMN_FIELDS,
    WORST_PHASE,
    DateOrder,
    DecimalMark,
    FileOptions,
    LogKind,
    VoltageMeaning,
)
from ingest.meters.units import DurationUnit, VoltageUnit, phases_named
from service.entry.printing.terminal import remark

__all__ = ["FileOptions", "FilesArgument", "takes_file_options"]

FilesArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE", help="JSON Lines, CSV, XLSX, COMTRADE or PQDIF files.", show_default=False
    ),
]


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading files", show_default=False)


def _file_options(
    meter: Annotated[str | None, _option("The meter of whatever names none.", "ID")] = None,
    column: Annotated[
        list[str] | None,
        _option(f"Name a column that is not recognised. Fields: {', '.join(COLUMN_FIELDS)}.", "FIELD=HEADER"),
    ] = None,
    phase: Annotated[
        str | None,
        _option(
            "For rows that name no phase: `worst` if they give the worst one's voltage, or phases such as A.",
            "PHASE",
        ),
    ] = None,
    date_order: Annotated[DateOrder | None, _option("How to read a date such as 05/11/2016.")] = None,
    timezone: Annotated[
        str | None, _option("The zone of times that have none, in place of the site's.", "ZONE")
    ] = None,
    repeated_hour: Annotated[
        Literal["first", "second"] | None, _option("Which pass of the hour that repeats when clocks go back.")
    ] = None,
    decimal: Annotated[DecimalMark | None, _option("The decimal mark of a number such as 1.040.")] = None,
    voltage_unit: Annotated[VoltageUnit | None, _option("The unit of voltages that have none.")] = None,
    voltage_is: Annotated[
        VoltageMeaning | None, _option("Whether a log's voltage is what was left, or how far it fell.")
    ] = None,
    log: Annotated[LogKind | None, _option("What a log holds, where that is in doubt.")] = None,
    duration_unit: Annotated[DurationUnit | None, _option("The unit of durations that have none.")] = None,
    sheet: Annotated[str | None, _option("Read only this sheet of a workbook.", "NAME")] = None,
    voltage: Annotated[str | None, _option("A recording's voltage channels, such as 5,6,7.", "N,N,N")] = None,
    current: Annotated[
        str | None, _option("A recording's current channels, where it has several sets.", "N,N,N")
    ] = None,
) -> FileOptions:
    from ingest.files.dates import zone_named

    zone = zone_named(timezone) if timezone else None
    if timezone and zone is None:
        raise InputError(f"--timezone: {timezone!r} is not a zone such as America/Fortaleza, UTC or -03:00")
    if phase is not None and phase.lower() != WORST_PHASE and not phases_named(phase):
        raise InputError(f"--phase: {phase!r} is not {WORST_PHASE}, or one or more of A, B and C")
    return FileOptions(
        meter=meter,
        columns=tuple(map(_named_column, column or ())),
        phase=phase,
        date_order=date_order,
        timezone=zone,
        repeated_hour=repeated_hour,
        decimal=decimal,
        voltage_unit=voltage_unit,
        voltage_is=voltage_is,
        log=log,
        duration_unit=duration_unit,
        sheet=sheet,
        voltage_channels=voltage,
        current_channels=current,
        remark=remark,
    )


def _named_column(text: str) -> tuple[str, str]:
    field, _, header = (part.strip() for part in text.partition("="))
    if field.lower() not in COLUMN_FIELDS or not header:
        raise InputError(f"--column: {text!r} is not FIELD=HEADER; the fields are {', '.join(COLUMN_FIELDS)}")
    return field.lower(), header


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
