"""`sagwatch query`."""

import sys
import time
from typing import Annotated, Literal

import typer

from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption
from service.entry.printing.terminal import print_json, print_table, remark

app = typer.Typer()

_TABLE_ROWS = 50
_WHAT = "events, aggregates, impact-factors, incidents, alerts, trips, switchings, readings or rejected."


@app.command("query")
def query(
    what: Annotated[str, typer.Argument(metavar="WHAT", help=_WHAT)] = "aggregates",
    network: Annotated[str | None, typer.Option(help="Only this network.")] = None,
    meter: Annotated[
        str | None, typer.Option(help="Only this meter; or this device, line or switch.")
    ] = None,
    kind: Annotated[str | None, typer.Option(help="sag or swell; for alerts, such as fault_located.")] = None,
    state: Annotated[
        str | None, typer.Option(help="For alerts: open, acknowledged, active or cleared.")
    ] = None,
    feeder: Annotated[str | None, typer.Option(help="For incidents: only this feeder.")] = None,
    outcome: Annotated[
        str | None, typer.Option(help="For incidents: sustained, temporary or unknown.")
    ] = None,
    cause: Annotated[str | None, typer.Option(help="For incidents: the cause found, such as animal.")] = None,
    search: Annotated[str | None, typer.Option(help="For incidents: part of a name, or of a note.")] = None,
    language: Annotated[
        Literal["en", "pt-BR"] | None, typer.Option(help="Of alerts and notes; by default each site's.")
    ] = None,
    since: Annotated[str | None, typer.Option(help="A day, a time, or how long ago: 30m, 12h, 7d.")] = None,
    until: Annotated[str | None, typer.Option(help="Like --since, and not itself included.")] = None,
    newest: Annotated[bool, typer.Option("--newest", help="The newest first.")] = False,
    limit: Annotated[
        int | None, typer.Option(min=1, help=f"The most rows: all with --json or --csv, else {_TABLE_ROWS}.")
    ] = None,
    offset: Annotated[int, typer.Option(min=0, help="Rows to skip.")] = 0,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print every column as CSV.")] = False,
    as_json: JsonOption = False,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
) -> None:
    """List what is stored, whether or not the service is running.

    Example: sagwatch query aggregates --meter substation --kind sag --since 7d
    """
    from dataclasses import asdict

    from analytics.errors import InputError
    from service.core.store.reading import Store
    from service.outputs.console.queries import Filters, run_query

    if as_csv and as_json:
        raise InputError("give --csv or --json, not both")
    filters = Filters(
        network=network,
        meter=meter,
        kind=kind,
        state=state,
        feeder=feeder,
        outcome=outcome,
        cause=cause,
        search=search,
        language=language,
        since=since,
        until=until,
        order="newest" if newest else "oldest",
        offset=offset,
    )
    rows = limit or (None if as_csv or as_json else _TABLE_ROWS)
    with Store(data_dir) as store:
        page = run_query(store, what, filters, rows, time.time_ns() // 1000)
        zones = {stored.id: stored.zone for stored in store.networks() if network in (None, stored.id)}
    if as_json:
        print_json(asdict(page))
        return

    from service.outputs.console.frames import flat_table
    from service.outputs.spreadsheets import to_csv

    headers, cells = flat_table(what, page.items, zones, brief=not as_csv)
    if as_csv:
        sys.stdout.buffer.write(to_csv(headers, cells).encode())
    elif cells:
        print_table(what.capitalize(), headers, [[_rounded(cell) for cell in row] for row in cells])
    else:
        print(f"No {what} match.")
    if page.next_offset is not None:
        remark(f"More rows follow: add --offset {page.next_offset}")


def _rounded(cell: object) -> object:
    return round(cell, 3) if isinstance(cell, float) else cell
