"""`sagwatch rejected`."""

from pathlib import Path
from typing import Annotated

import typer

from analytics.errors import InputError
from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption
from service.entry.printing.terminal import print_json, print_table

app = typer.Typer()


@app.command("rejected")
def rejected(
    site_files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[SITE]...", envvar="SAGWATCH_SITES", help="Only these sites' networks."),
    ] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Try them again with the site files as they are now.")
    ] = False,
    limit: Annotated[
        int, typer.Option(min=0, max=10**9, help="How many to list of each network, newest first.")
    ] = 100,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """List the messages that were set aside, or try them again once the site file is corrected.

    Example: sagwatch rejected site.toml --retry
    """
    from analytics.instants import to_iso
    from service.core.pipeline.batch import retry_rejected
    from service.core.store.reading import Store
    from service.core.store.records import Selection
    from service.outputs.documents import rejected_document
    from service.site.loading import load_sites

    sites = load_sites(site_files or [])
    if retry and not sites:
        raise InputError("--retry needs the site file to read them by: sagwatch rejected SITE --retry")
    with Store(data_dir) as store:
        recovered = sum(retry_rejected(site, data_dir) for site in sites) if retry else 0
        networks: list[str | None] = [site.network.id for site in sites] or [None]
        chosen = [Selection(network, limit=limit, newest_first=True) for network in networks]
        listed = [one for selection in chosen for one in store.rejected(selection)]
        total = sum(store.count("rejected", selection) for selection in chosen)
        refused = [(to_iso(one.time_us), one.reason, one.line) for one in store.refused(limit)]
    if as_json:
        print_json(
            {
                "total": total,
                "recovered": recovered,
                "rejected": [{"network": one.network, **rejected_document(one)} for one in listed],
                "refused_by_influxdb": [
                    dict(zip(("time", "reason", "line"), row, strict=True)) for row in refused
                ],
            }
        )
        return
    if listed:
        rows = [
            (to_iso(one.time_us - one.time_us % 1000), one.source, one.times, one.reason) for one in listed
        ]
        print_table("Set aside", ("Last arrival", "Source", "Times", "Reason"), rows)
    if refused:
        print_table(
            "Refused by InfluxDB (`sagwatch rebuild` tries them again)", ("Time", "Reason", "Line"), refused
        )
    print(f"Recovered: {recovered}. Still set aside: {total}." if retry else f"Set aside: {total}.")
