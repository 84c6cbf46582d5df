"""`sagwatch rebuild`."""

from pathlib import Path
from typing import Annotated

import typer

from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption
from service.entry.printing.terminal import print_json, progress

app = typer.Typer()


@app.command("rebuild")
def rebuild(
    influx: Annotated[
        str,
        typer.Option(envvar="SAGWATCH_INFLUX", metavar="URL", help="InfluxDB, as `http[s]://HOST:PORT/DB`."),
    ],
    site_files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[SITE]...",
            envvar="SAGWATCH_SITES",
            help="Sites to take up first. Without any, the journal's own revisions serve.",
        ),
    ] = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Fill InfluxDB again from the data folder, also while the service runs. No alert is sent again.

    Example: sagwatch rebuild site.toml --influx http://localhost:8086/sagwatch
    """
    from service.core.pipeline.batch import catch_up, journalled_networks, take_up
    from service.core.store.connections import require_journal
    from service.outputs.influx import projection
    from service.outputs.influx.client import Database
    from service.site.loading import load_sites

    database = Database.from_url(influx)
    require_journal(data_dir)
    sites = load_sites(site_files or [])
    for site in sites:
        take_up(site, data_dir)
    for network in [site.network.id for site in sites] or journalled_networks(data_dir):
        with progress(f"Analysing {network}") as advance:
            catch_up(network, data_dir, advance)
    with progress("Writing to InfluxDB") as advance:
        written, refused = projection.rebuild(data_dir, database, advance)
    if as_json:
        print_json({"database": str(database), "points": written, "refused": refused})
    else:
        listed = f" It refused {refused}, which `sagwatch rejected` lists." if refused else ""
        print(f"Wrote {written} points to {database}.{listed}")
