"""`sagwatch report`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from analytics.text import printable
from service.entry.cli.file_options import FileOptions, takes_file_options
from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption, SiteArgument
from service.entry.printing.terminal import print_json, print_table, remark

app = typer.Typer()


def _complaint_option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="The answer to a complaint")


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
    meter_id: Annotated[
        str | None, _complaint_option("--for-meter", "ID", "Report on this meter alone, for its customer.")
    ] = None,
    since: Annotated[
        str | None, _complaint_option("--since", "TIME", "When the measurement starts: a day, or a time.")
    ] = None,
    period: Annotated[
        Literal["30d", "168h"] | None,
        _complaint_option("--period", "30d|168h", "30 days, the default, or one set of voltage readings."),
    ] = None,
    protocol: Annotated[
        str | None, _complaint_option("--protocol", "TEXT", "The complaint's number.")
    ] = None,
    actions: Annotated[
        str | None, _complaint_option("--actions", "TEXT", "What the utility will do, and by when.")
    ] = None,
    language: Annotated[
        str | None,
        typer.Option("--language", "--lang", metavar="en|pt-BR", help="By default, the site's language."),
    ] = None,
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
    """Write a month's PRODIST report, or the answer to a complaint, as one printable HTML file.

    Example: sagwatch report site.toml --month 2026-03 --language pt-BR --tables xlsx

    Example: sagwatch report site.toml --for-meter hospital --since 2026-03-10 --protocol 2026/0412
    """
    from analytics.errors import InputError, nearest_name
    from ingest.clock import now_us
    from service.entry.cli.report_sources import open_store
    from service.outputs.console.time_filters import parse_time_filter
    from service.outputs.report.content import Complaint, meter_report, network_report, newest_month
    from service.outputs.report.document import report_document
    from service.outputs.report.event_tables import summary
    from service.outputs.report.language import load_language
    from service.outputs.report.period import Period
    from service.outputs.report.table import shown
    from service.outputs.report.writing import page_path, write_report
    from service.site.loading import load_site
    from service.site.trv_studies import open_study

    if meter_id is None and (since or period or protocol or actions):
        raise InputError("the answer to a complaint is about one meter: add --for-meter")
    if since and month:
        raise InputError("give --month or --since, not both")
    if period and not since:
        raise InputError("--period needs --since, to say when the measurement starts")
    site = load_site(site_path)
    say = load_language(language or site.network.language)
    meters = {meter.id: meter for meter in site.meters}
    if meter_id is not None and meter_id not in meters:
        raise InputError(
            f'--for-meter: {site_path} has no meter "{meter_id[:64]}"{nearest_name(meter_id, meters)}'
        )
    asked = None if month is None else Period.month_named(month, site.zone)
    if since:
        since_us = parse_time_filter("--since", since, {site.zone}, now_us())
        asked = Period.measurement(period or "30d", since_us, site.zone)
    with open_store(site, files or [], file_options, data_dir) as store:
        asked = asked or newest_month(site, store)
        if meter_id is None:
            content = network_report(site, store, asked, open_study(site, data_dir), now_us())
        else:
            complaint = Complaint(protocol, actions)
            content = meter_report(site, store, asked, meters[meter_id], complaint, now_us())
    written = write_report(content, say, page_path(content, output), tables, now_us())
    days = f"{content.period.first_day} to {content.period.last_day}"
    if not any(one.has_data for one in content.meters):
        who = f'meter "{meter_id}"' if meter_id else f'network "{site.network.id}"'
        remark(f"{who} has no event or reading in {days if since else asked.month}")
    if as_json:
        print_json(report_document(content, say) | {"files": [str(path) for path in written]})
        return
    table = summary(content, say)
    print_table(
        f"{site.network.id}, {days if since else say.month(asked.first_day)}",
        [column.header for column in table.columns],
        ([shown(*pair, say) for pair in zip(row, table.columns, strict=True)] for row in table.rows),
    )
    for path in written:
        print(printable(str(path)))
