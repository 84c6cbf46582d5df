"""`sagwatch simulate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from service.entry.cli.options import JsonOption, SiteArgument
from service.entry.printing.terminal import print_json, print_table, progress

app = typer.Typer()

_FIELD = "A network that differs from its model"
_REAL = "Reporting as real meters do"
_FIELD_CLOCK_ERROR_S = 40.0
_SHOWN_FAULTS = 20


@app.command("simulate")
def simulate(
    site_file: SiteArgument,
    count: Annotated[int, typer.Option("--faults", min=1, max=100_000, help="How many faults.")] = 10,
    seed: Annotated[
        int | None, typer.Option(min=0, help="The same seed gives the same faults.", show_default="a new one")
    ] = None,
    mqtt: Annotated[
        str, typer.Option(envvar="SAGWATCH_MQTT", metavar="URL", help="The broker to publish to.")
    ] = "mqtt://127.0.0.1:1883",
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the messages as JSON Lines, and publish none.")
    ] = None,
    truth: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the true faults as JSON Lines.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The first fault. Without it the last is now; a file starts in 2020."
        ),
    ] = None,
    interval_s: Annotated[
        int,
        typer.Option("--interval", min=1, help="Seconds between the faults' times. Nothing waits for them."),
    ] = 1800,
    angles: Annotated[
        bool, typer.Option("--angles", help="Add angle_jump_deg to ideal meters' events.")
    ] = False,
    trips: Annotated[bool, typer.Option("--trips", help="Add the trip messages of relays.")] = False,
    field: Annotated[
        bool,
        typer.Option(
            "--field", help="Short for --meters mixed --clock-error 40 --evidence.", rich_help_panel=_REAL
        ),
    ] = False,
    style: Annotated[
        Literal["ideal", "class-a", "per-phase", "worst-phase", "mixed"] | None,
        typer.Option(
            "--meters",
            help="All but `ideal` measure as IEC 61000-4-30 does. `per-phase` sends each phase that left the "
            "band, `worst-phase` one unnamed phase, and `mixed` is half `class-a` and half `per-phase`.",
            show_default="ideal",
            rich_help_panel=_REAL,
        ),
    ] = None,
    clock_error_s: Annotated[
        int | None,
        typer.Option(
            "--clock-error",
            min=0,
            max=3600,
            help="A third of the meters' clocks are up to this many seconds off, and drift.",
            show_default="0",
            rich_help_panel=_REAL,
        ),
    ] = None,
    evidence: Annotated[
        bool,
        typer.Option(
            "--evidence",
            help="Add RMS trends, relays' currents, and the site's fault indicators and last gasps.",
            rich_help_panel=_REAL,
        ),
    ] = False,
    length_error: Annotated[
        float, typer.Option(help="Each line is longer or shorter by this share.", rich_help_panel=_FIELD)
    ] = 0.0,
    length_factor: Annotated[
        float, typer.Option(help="Multiplies every line's length.", rich_help_panel=_FIELD)
    ] = 1.0,
    source_factor: Annotated[
        float, typer.Option(help="Multiplies the source's impedance.", rich_help_panel=_FIELD)
    ] = 1.0,
    as_json: JsonOption = False,
) -> None:
    """Solve random faults with OpenDSS, and publish what the site's meters would report.

    A service stores these as it does real events: do not publish them to a broker in production.

    Example: sagwatch simulate demo/site.toml --faults 100 --seed 1 --output events.jsonl --truth truth.jsonl
    """
    import secrets
    from contextlib import ExitStack

    from analytics.errors import InputError
    from analytics.instants import to_iso
    from ingest.mqtt.broker import Broker
    from precompute.simulation.mismatch import Mismatch
    from service.entry.demo.meters import Realism, SimulatedMeters, truth_document
    from service.entry.demo.outlets import json_lines, to_broker, to_file
    from service.entry.demo.series import FILE_START, fault_times_us, send_faults
    from service.site.loading import load_site

    site = load_site(site_file)
    files = [path.resolve() for path in (site_file, site.network.model, output, truth) if path]
    if len(set(files)) < len(files):
        raise InputError(
            "--output and --truth must differ from each other, from the site file and from its model"
        )
    seed = secrets.randbelow(1_000_000) if seed is None else seed
    mismatch = Mismatch(length_error, length_factor, source_factor)
    realism = Realism(
        style or ("mixed" if field else "ideal"),
        field * _FIELD_CLOCK_ERROR_S if clock_error_s is None else clock_error_s,
        evidence or field,
    )
    meters = SimulatedMeters(site, seed, angles=angles, trips=trips, mismatch=mismatch, realism=realism)
    times_us = fault_times_us(site, count, interval_s, start or (FILE_START if output else None))
    destination = output or Broker.from_url(mqtt)
    with ExitStack() as stack:
        outlet = (
            to_file(destination) if isinstance(destination, Path) else to_broker(destination, site.network.id)
        )
        send = stack.enter_context(outlet)
        write_truth = stack.enter_context(json_lines(truth)) if truth else None
        faults = send_faults(meters, times_us, send, stack.enter_context(progress("Simulating")))
        documents = [truth_document(fault) for fault in faults]
        if write_truth:
            write_truth(documents)
    events = sum(len(fault.events) for fault in faults)
    if as_json:
        print_json({"seed": seed, "destination": str(destination), "events": events, "faults": documents})
        return
    columns = ("start", "line", "type", "phases", "resistance_ohm", "cleared_by", "current_a", "shots")
    title = f"Seed {seed}: {count} faults and {events} events to {destination}"
    if count > _SHOWN_FAULTS:
        title += f"; the first {_SHOWN_FAULTS}"
    shown = zip(documents[:_SHOWN_FAULTS], faults, strict=False)
    local = (row | {"start": to_iso(fault.start_us, site.zone)} for row, fault in shown)
    print_table(title, columns, ([row[name] for name in columns] for row in local))
