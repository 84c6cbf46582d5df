"""`sagwatch import`."""

import typer

from service.entry.cli.file_options import FileOptions, FilesArgument, takes_file_options
from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption, SiteArgument
from service.entry.printing.terminal import print_json, print_table, progress

app = typer.Typer()

_REJECTIONS_SHOWN = 20


@app.command("import")
@takes_file_options
def import_files(
    site_file: SiteArgument,
    files: FilesArgument,
    file_options: FileOptions,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Add event files to the journal, also while the service runs. Importing twice changes nothing.

    Example: sagwatch import site.toml november.csv --meter pcc
    """
    from ingest.clock import now_us
    from ingest.files.reading import read_files
    from ingest.meters.messages import Rejection
    from service.core.pipeline.batch import import_messages
    from service.entry.printing.file_totals import FileTotals
    from service.site.loading import load_site

    site = load_site(site_file)
    totals = FileTotals()
    # All files are read first, so that one which is refused leaves the journal as it was.
    messages = list(totals.counting(read_files(files, site.decoder, file_options, now_us())))
    with progress("Importing") as advance:
        tally = import_messages(site, messages, data_dir, advance)
    added, duplicates = tally.added.total(), tally.duplicates.total()
    rejected = [(one.source, one.reason) for one in messages if isinstance(one, Rejection)]
    if as_json:
        listed = [{"source": source, "reason": reason} for source, reason in rejected]
        print_json({"added": added, "duplicates": duplicates, "rejected": listed})
    else:
        if rejected:
            more = f" (the first {_REJECTIONS_SHOWN}; `sagwatch rejected` lists all)"
            title = f"Set aside{more if rejected[_REJECTIONS_SHOWN:] else ''}"
            print_table(title, ("Source", "Reason"), rejected[:_REJECTIONS_SHOWN])
        print(f"Added: {added}. Already in the journal: {duplicates}. Set aside: {len(rejected)}.")
    totals.say_if_all_rejected()
