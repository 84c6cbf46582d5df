"""`sagwatch grafana`."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Annotated

import typer

from analytics.text import printable
from service.entry.cli.options import JsonOption
from service.entry.printing.terminal import print_json, print_table

app = typer.Typer(name="grafana")

_INFLUX_HELP = "The database, at the address by which Grafana reaches it."


@app.callback(invoke_without_command=True)
def grafana(context: typer.Context) -> None:
    """Write Grafana's dashboards and alert rules as files, or push them to a server.

    Example: sagwatch grafana push --url http://127.0.0.1:3000
    """
    if context.invoked_subcommand is None:
        print(context.get_help())


@app.command("write")
def write(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to put them.")] = Path("grafana"),
    influx: Annotated[
        str, typer.Option("--influx", metavar="URL", help=_INFLUX_HELP)
    ] = "http://127.0.0.1:8086/sagwatch",
    as_json: JsonOption = False,
) -> None:
    """Write the data source, dashboards and alert rules as Grafana's provisioning files.

    Example: sagwatch grafana write /etc/grafana/provisioning
    """
    from service.outputs.grafana.provisioning import write_provisioning
    from service.outputs.influx.client import Database

    database = Database.from_url(influx)
    files = write_provisioning(folder, database.url, database.name)
    if as_json:
        print_json({"files": [str(path) for path in files]})
    else:
        print("\n".join(printable(str(path)) for path in files))


@app.command("push")
def push(
    url: Annotated[
        str, typer.Option("--url", metavar="URL", envvar="SAGWATCH_GRAFANA", help="Grafana's address.")
    ] = "http://127.0.0.1:3000",
    influx: Annotated[
        str | None,
        typer.Option(
            "--influx",
            metavar="URL",
            help=_INFLUX_HELP,
            show_default="as it was last pushed, or else http://127.0.0.1:8086/sagwatch",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Install the data source, dashboards and alert rules through Grafana's HTTP API.

    Set `SAGWATCH_GRAFANA_TOKEN` to the token of a service account that has the Admin role.

    Example: sagwatch grafana push --url http://127.0.0.1:3000 --influx http://127.0.0.1:8086/sagwatch
    """
    from service.outputs.grafana import push as api
    from service.outputs.influx.client import Database

    installed = api.push(url, Database.from_url(influx) if influx else None)
    if as_json:
        print_json({"installed": [asdict(item) for item in installed]})
    else:
        print_table("Installed in Grafana", ["Kind", "uid", "Action"], map(astuple, installed))
