"""`sagwatch serve`."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption
from service.entry.printing.terminal import print_json

app = typer.Typer()

LEAST_RETENTION_DAYS = 32
"""The impact factor needs its 30 days."""


def _option(name: str, metavar: str, text: str, **limits: Any) -> Any:
    variable = "SAGWATCH_" + name.upper().replace("-", "_")
    return typer.Option(f"--{name}", envvar=variable, metavar=metavar, help=text, **limits)


@app.command("serve")
def serve(
    context: typer.Context,
    site_files: Annotated[
        list[Path],
        typer.Argument(metavar="SITE...", envvar="SAGWATCH_SITES", help="One site file for each network."),
    ],
    mqtt: Annotated[
        str | None,
        _option("mqtt", "URL", "The broker, as `mqtt[s]://HOST:PORT`. Without it, an embedded one runs."),
    ] = None,
    influx: Annotated[
        str | None,
        _option(
            "influx", "URL", "InfluxDB, as `http[s]://HOST:PORT/DB`. Without it, the journal alone serves."
        ),
    ] = None,
    http: Annotated[
        str, _option("http", "HOST:PORT", "The console's address. Off loopback, set SAGWATCH_HTTP_TOKEN.")
    ] = "127.0.0.1:8080",
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    broker: Annotated[
        str, _option("broker", "HOST:PORT", "The embedded broker's address.")
    ] = "127.0.0.1:1883",
    client_id: Annotated[
        str | None, _option("client-id", "ID", "The MQTT client id. By default, the data folder's own.")
    ] = None,
    public_url: Annotated[
        str | None, _option("public-url", "URL", "Where people reach the console, for the links in alerts.")
    ] = None,
    settle_ms: Annotated[
        int, _option("settle-ms", "MS", "How long a fault waits for its other meters.", min=0, max=60_000)
    ] = 500,
    retention_days: Annotated[
        int | None,
        _option(
            "retention-days",
            "DAYS",
            "Delete older data from the data folder.",
            min=LEAST_RETENTION_DAYS,
            max=36_500,
        ),
    ] = None,
    watch: Annotated[
        Path | None, _option("watch", "DIR", "Import the files that appear in `DIR/NETWORK/METER/`.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Take meters' messages from MQTT, Modbus and files, and turn them into scores, locations and alerts.

    Passwords and certificates come from the environment: SAGWATCH_MQTT_USERNAME, _PASSWORD and _CA_FILE,
    and the same for SAGWATCH_INFLUX.

    Example: sagwatch serve site.toml --mqtt mqtt://localhost:1883 --influx http://localhost:8086/sagwatch
    """
    import logging

    from ingest.credentials import secret
    from ingest.mqtt.broker import Broker
    from service.core.store.damage import ResultsDamaged
    from service.entry.runtime.log import log_to_stderr
    from service.entry.runtime.service import Service
    from service.entry.runtime.settings import Address, ServiceSettings
    from service.entry.runtime.site_files import SiteFiles
    from service.outputs.influx.client import Database

    settings = ServiceSettings(
        data_dir=data_dir,
        mqtt=Broker.from_url(mqtt) if mqtt else None,
        influx=Database.from_url(influx) if influx else None,
        http=Address.parse(http, "--http"),
        broker=Address.parse(broker, "--broker"),
        client_id=client_id,
        # A copy that is started beside the service inherits its variables, but not its options.
        insist_on_client_id=getattr(context.get_parameter_source("client_id"), "name", "") == "COMMANDLINE",
        token=secret("SAGWATCH_HTTP_TOKEN"),
        public_url=public_url,
        settle_s=settle_ms / 1000,
        retention_days=retention_days,
        watch=watch,
    )
    sites = SiteFiles(site_files)
    log_to_stderr()
    # Also while the service is starting, SIGTERM stops it in order.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    logger = logging.getLogger(__name__)
    is_suspect = False
    while True:
        with suppress(ResultsDamaged), Service(sites, settings, is_suspect) as service:
            if settings.mqtt is None:
                logger.warning(
                    "the embedded broker at %s is slow and not durable: "
                    "it loses what it holds when Sagwatch stops. In production, give --mqtt",
                    service.broker,
                )
            logger.info("the console is at %s", service.console_url)
            if as_json and not is_suspect:
                print_json({"console": service.console_url, "mqtt": str(service.broker)})
                sys.stdout.flush()
            service.run_until_signal()
            break
        is_suspect = True
    # A thread that is building tables cannot be interrupted, and would hold up or break Python's own exit.
    os._exit(0)
