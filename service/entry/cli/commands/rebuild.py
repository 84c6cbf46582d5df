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
            help="Sites whose results to bring up to date first.",
        ),
    ] = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Fill InfluxDB again from the data folder, also while the service runs. No alert is sent again.

    Example: sagwatch rebuild site.toml --influx http://localhost:8086/sagwatch
    """
    from service.core.pipeline.batch import catch_up, require_analysed
    from service.core.store.reading import require_journal
    from service.outputs.influx import projection
    from service.outputs.influx.client import Database
    from service.site.loading import load_sites

    database = Database.from_url(influx)
    require_journal(data_dir)
    for site in load_sites(site_files or []):
        with progress(f"Analysing {site.network.id}") as advance:
            catch_up(site, data_dir, advance)
    if not site_files:
        require_analysed(data_dir)
    with progress("Writing to InfluxDB") as advance:
        written, refused = projection.rebuild(data_dir, database, advance)
    if as_json:
        print_json({"database": str(database), "points": written, "refused": refused})
    else:
        listed = f" It refused {refused}, which `sagwatch rejected` lists." if refused else ""
        print(f"Wrote {written} points to {database}.{listed}")
