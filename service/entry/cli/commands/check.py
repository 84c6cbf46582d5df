"""`sagwatch check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from analytics.text import printable
from service.entry.cli.options import JsonOption, SiteArgument
from service.entry.printing.terminal import print_json, remark

if TYPE_CHECKING:
    from service.site.schema import Site

app = typer.Typer()


@app.command("check")
def check(
    site_file: SiteArgument,
    listen: Annotated[
        bool,
        typer.Option("--listen", help="Then show each arriving message and poll, and how it is understood."),
    ] = False,
    mqtt: Annotated[
        str, typer.Option(metavar="URL", envvar="SAGWATCH_MQTT", help="The broker to listen to.")
    ] = "mqtt://127.0.0.1:1883",
    count: Annotated[int | None, typer.Option(min=1, help="Stop listening after this many messages.")] = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop listening after this long.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Validate a site file against its model, and report every mistake at once.

    Example: sagwatch check site.toml --listen --mqtt mqtt://localhost:1883
    """
    from service.entry.printing.site_summary import print_site, site_document
    from service.site.loading import check_site

    if not listen and (count is not None or seconds is not None):
        raise typer.BadParameter("--count and --seconds need --listen")
    site, warnings = check_site(site_file)
    if not as_json:
        print_site(site, warnings)
    heard = {"messages": _listen(site, mqtt, count, seconds, as_json)} if listen else {}
    if as_json:
        print_json(site_document(site, warnings) | heard)


def _listen(site: "Site", url: str, count: int | None, seconds: float | None, as_json: bool) -> list[object]:
    import signal
    from contextlib import suppress
    from itertools import islice

    from ingest.mqtt.broker import Broker
    from service.site.listening import heard_document, heard_lines, listen

    broker = Broker.from_url(url, to_listen=True)
    documents: list[object] = []
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        for heard in islice(listen(site, broker, seconds, remark), count):
            if as_json:
                documents.append(heard_document(heard))
            else:
                print(*map(printable, heard_lines(heard)), sep="\n", flush=True)
    return documents
