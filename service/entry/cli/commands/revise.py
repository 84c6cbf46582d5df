"""`sagwatch revise`."""

from typing import Annotated

import typer

from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption, SiteArgument
from service.entry.printing.terminal import print_json, progress

app = typer.Typer()


@app.command("revise")
def revise(
    site_file: SiteArgument,
    since: Annotated[
        str,
        typer.Option(
            metavar="TIME",
            help="From when the files are right: a day, an ISO 8601 time, or how long ago, as in 7d.",
        ),
    ],
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Apply the site file and its model to the past, to correct a mistake in them. It pages nobody.

    Faults since then are located again, and events get the present `clock_offset_ms`. It works beside
    `serve`.

    Example: sagwatch revise site.toml --since 2026-03-01
    """
    from analytics.errors import InputError
    from ingest.clock import now_us
    from service.core.pipeline.correction import revise_past
    from service.entry.printing.corrections import correction_document, print_correction
    from service.outputs.console.time_filters import parse_time_filter
    from service.outputs.wording.sentences import Wording
    from service.site.loading import load_site

    site = load_site(site_file, check_model=True)
    since_us = parse_time_filter("--since", since, {site.zone}, now_us())
    if since_us > now_us():
        raise InputError("--since: that is in the future; a change from now on needs no command")
    with progress("Revising") as advance:
        revised = revise_past(site, since_us, data_dir, advance)
    if as_json:
        print_json(correction_document(revised, Wording.of(site)))
    else:
        print_correction(revised, site.zone)
