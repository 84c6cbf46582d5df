"""`sagwatch report`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from analytics.text import printable
from service.entry.cli.file_options import FileOptions, takes_file_options
from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption, SiteArgument
from service.entry.printing.terminal import print_json, print_table, remark

app = typer.Typer()


@app.command("report")
@takes_file_options
def report(
    site_path: SiteArgument,
    file_options: FileOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="Files to report on, in place of the journal."),
    ] = None,
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="By default, that of the newest event or reading.")
    ] = None,
    language: Annotated[
        str, typer.Option("--language", "--lang", metavar="en|pt-BR", help="The report's language.")
    ] = "en",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The HTML file, or its folder. By default, NETWORK-YYYY-MM.html."
        ),
    ] = None,
    tables: Annotated[
        Literal["csv", "xlsx"] | None, typer.Option(help="Also save the tables, beside the HTML file.")
    ] = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Write a month's PRODIST report as one printable HTML file.

    Example: sagwatch report site.toml --month 2026-03 --language pt-BR --tables xlsx
    """
    from service.entry.cli.report_sources import open_store
    from service.outputs.report.content import gather, newest_month
    from service.outputs.report.document import report_document
    from service.outputs.report.language import load_language
    from service.outputs.report.month import Month
    from service.outputs.report.prodist_tables import summary
    from service.outputs.report.table import shown
    from service.outputs.report.writing import page_path, write_report
    from service.site.loading import load_site
    from service.site.trv_studies import open_study

    site, say = load_site(site_path), load_language(language)
    asked = None if month is None else Month.named(month, site.zone)
    with open_store(site, files or [], file_options, data_dir) as store:
        content = gather(site, store, asked or newest_month(site, store), open_study(site, data_dir))
    written = write_report(content, say, page_path(content, output), tables)
    if not any(one.has_data for one in content.meters):
        remark(f'network "{site.network.id}" has no event or reading in {content.month}')
    if as_json:
        print_json(report_document(content) | {"files": [str(path) for path in written]})
        return
    table = summary(content, say)
    print_table(
        f"{site.network.id}, {say.month(content.month.first_day)}",
        [column.header for column in table.columns],
        ([shown(*pair, say) for pair in zip(row, table.columns, strict=True)] for row in table.rows),
    )
    for path in written:
        print(printable(str(path)))
