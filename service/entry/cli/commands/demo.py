"""`sagwatch demo`."""

import os
import signal
import sys
from _thread import interrupt_main
from pathlib import Path
from threading import Timer
from typing import Annotated, NoReturn

import typer

from service.entry.cli.options import JsonOption
from service.entry.printing.terminal import print_json, remark

app = typer.Typer()

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_CALLBACK_OVER_S = 0.01


@app.command("demo")
def demo(
    site_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SITE]",
            help="Simulate faults on this site. Its receivers get no alerts.",
            show_default="an invented substation",
        ),
    ] = None,
    http: Annotated[
        str,
        typer.Option(metavar="HOST:PORT", help="The console's address. If it is taken, a free port is used."),
    ] = "127.0.0.1:8080",
    # No SAGWATCH_DATA_DIR here: invented faults must not reach a real journal by accident.
    data_dir: Annotated[
        Path | None, typer.Option(help="Keep the journal and tables here.", show_default="a temporary folder")
    ] = None,
    count: Annotated[
        int | None, typer.Option("--faults", min=1, max=1000, help="Locate this many at once, and stop.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other faults.")] = 1,
    field: Annotated[
        bool,
        typer.Option("--field", help="Report as real meters do: class A, some with clocks that are off."),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a broker, simulated meters, the service and its console, with nothing else to install.

    Each located fault is printed beside the true one, until Ctrl-C. With --json, the one document comes after
    the last of --faults, or else after the first fault.

    Example: sagwatch demo
    """
    stop_on_signals()
    try:
        _run(site_file, http, data_dir, count, seed, field, as_json)
    except KeyboardInterrupt:
        # All is closed by now, but the tables' thread may still be compiling. Python's own shutdown under it
        # is slow, and can end with status 120.
        sys.stdout.flush()
        os._exit(0)


def stop_on_signals() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, _interrupt_once)
    sys.unraisablehook = _interrupt_again


def _interrupt_again(dropped: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that is raised inside a callback from C, and OpenDSS makes such callbacks."""
    if dropped.exc_type is KeyboardInterrupt:
        stop_on_signals()
        Timer(_CALLBACK_OVER_S, interrupt_main).start()
    else:
        sys.__unraisablehook__(dropped)


def _interrupt_once(*_: object) -> NoReturn:
    """A second Ctrl-C would cut the clean-up short."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _run(
    site_file: Path | None,
    http: str,
    data_dir: Path | None,
    count: int | None,
    seed: int,
    field: bool,
    as_json: bool,
) -> None:
    from service.entry.demo.demonstration import demonstration
    from service.entry.demo.outcomes import describe_outcome, outcome_document
    from service.entry.runtime.settings import Address

    address, words = Address.parse(http, "--http"), sys.stderr if as_json else sys.stdout
    with demonstration(address, data_dir, seed, site_file, field) as running:
        console, broker = running.service.console_url, running.service.broker
        if address.port and not console.endswith(f":{address.port}"):
            remark(f"Port {address.port} is not free, so the console uses another.")
        print(f"Console: {console}\nBroker:  {broker} (embedded: slow, and not durable)", file=words)
        network = "your site" if site_file else "an invented substation"
        print(f"Preparing the fault tables of {network}. Ctrl-C stops.", file=words, flush=True)
        documents = []
        for number, outcome in enumerate(
            running.counted_faults(count) if count else running.live_faults(), 1
        ):
            print(f"\n{describe_outcome(number, outcome, running.site.zone)}", file=words, flush=True)
            if as_json and number <= (count or 1):
                documents.append(outcome_document(outcome))
                if number == (count or 1):
                    print_json({"console": console, "mqtt": str(broker), "faults": documents})
                    sys.stdout.flush()
