"""`sagwatch replay`."""

from typing import Annotated, Literal

import typer

from service.entry.cli.file_options import FileOptions, FilesArgument, takes_file_options
from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption, SiteArgument
from service.entry.printing.terminal import print_json, progress

app = typer.Typer()

MethodOption = Annotated[
    Literal["joint", "cells"],
    typer.Option(help="`joint` weighs all meters together; `cells` is the rule of Andrade (2011)."),
]


@app.command("replay")
@takes_file_options
def replay(
    site_file: SiteArgument,
    files: FilesArgument,
    file_options: FileOptions,
    method: MethodOption = "joint",
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Analyse event files as the service would, and store nothing but the fault tables.

    Example: sagwatch replay site.toml events.jsonl
    """
    from ingest.clock import now_us
    from ingest.files.reading import read_files
    from service.core.pipeline.batch import analyse
    from service.entry.printing.file_totals import FileTotals
    from service.entry.printing.results import print_summary, summarise, summary_document
    from service.site.loading import load_site

    site = load_site(site_file)
    totals = FileTotals()
    messages = totals.counting(read_files(files, site.decoder, file_options, now_us()))
    with progress("Analysing") as advance, analyse(site, messages, data_dir, method, advance) as store:
        summary = summarise(store, site)
    if as_json:
        print_json(summary_document(summary) | {"readings": totals.readings})
    else:
        print_summary(summary, site.zone)
        if totals.readings:
            print(f"Readings: {totals.readings}. `sagwatch report` gives their indicators.")
    totals.say_if_all_rejected()
