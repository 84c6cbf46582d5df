"""`sagwatch record` and `sagwatch two-ended`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from service.entry.cli.options import JsonOption, PlotOption
from service.entry.printing.terminal import print_json, remark

app = typer.Typer()

_TimezoneOption = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="The zone of a recorder's clock, where its file gives none."),
]
_EncodingOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The code page of the names, such as cp1252, cp1251 or gbk."),
]


@app.command("record")
def record(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .cfg with its .dat, a .cff, a zip of one, or a .pqd.")
    ],
    voltage: Annotated[
        str | None, typer.Option(metavar="N,N,N", help="The voltage channels of A, B and C, counted from 1.")
    ] = None,
    nominal_kv: Annotated[
        float | None,
        typer.Option(
            help="Line to line. Without it, values are relative to the pre-event RMS, or a PQDIF file's own."
        ),
    ] = None,
    zero_crossings: Annotated[
        bool,
        typer.Option("--zero-crossings", help="Open each RMS window at a zero crossing, as class A does."),
    ] = False,
    meter: Annotated[
        str | None, typer.Option(metavar="ID", help="Name this meter in each JSON event.")
    ] = None,
    timezone: _TimezoneOption = None,
    encoding: _EncodingOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the sags and swells in a COMTRADE recording or a PQDIF file.

    Example: sagwatch record fault.cfg --voltage 5,6,7 --plot fault.png
    """
    from analytics.errors import InputError
    from service.entry.printing.recorded_events import events_document, print_events
    from service.tools.recordings.opening import reading_options, search_file

    if nominal_kv is not None and not 0 < nominal_kv < 2000:
        raise InputError(f"--nominal-kv is {nominal_kv:g}; give kilovolts from line to line, such as 13.8")
    findings = search_file(file, reading_options(timezone, encoding), voltage, nominal_kv, zero_crossings)
    if plot is not None:
        from service.tools.recordings.figures import plot_events

        if findings.shown is None:
            raise InputError(f"--plot: {file} has no waveform or RMS trend to draw")
        plot_events(plot, findings.station, findings.shown)
    if as_json:
        print_json(events_document(findings, meter))
        return
    print_events(findings)
    for note in findings.notes:
        remark(f"{file}: {note}")


@app.command("two-ended")
def two_ended(
    line_file: Annotated[
        Path, typer.Argument(metavar="LINE", help="The line's length, impedances and channels.")
    ],
    s_file: Annotated[
        Path, typer.Argument(metavar="S", help="The recording of the end that distances start at.")
    ],
    r_file: Annotated[Path, typer.Argument(metavar="R", help="The recording of the other end.")],
    method: Annotated[
        Literal["adaptive", "johns-jamali", "girgis", "girgis-unsynchronised"],
        typer.Option(help="adaptive aligns the clocks and corrects the line's parameters."),
    ] = "adaptive",
    timezone: _TimezoneOption = None,
    encoding: _EncodingOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Locate a fault on a transmission line from the COMTRADE recordings of its two ends.

    Example: sagwatch two-ended line.toml north.cfg south.cfg --plot fault.png
    """
    from analytics.errors import InputError
    from analytics.location.results import Unlocated
    from analytics.two_ended.locator import locate_on_line
    from analytics.two_ended.measurement import measure_end
    from ingest.recordings.comtrade import naming
    from service.entry.printing.line_faults import fault_document, print_fault
    from service.outputs.wording.sentences import ENGLISH
    from service.tools.recordings.line_file import load_line
    from service.tools.recordings.opening import open_recording

    line = load_line(line_file)
    at_s, at_r = (open_recording(path, timezone, encoding) for path in (s_file, r_file))
    with naming(s_file):
        s = measure_end(at_s, "", "s", line.s)
    with naming(r_file):
        r = measure_end(at_r, "", "r", line.r)
    if (at_s.station, s.fault) == (at_r.station, r.fault):
        raise InputError(
            f"{s_file} and {r_file}: these are one recording; give one from each end of the line"
        )
    fault = locate_on_line(line, s, r, method)
    if isinstance(fault, Unlocated):
        raise InputError(f"{s_file} and {r_file}: {ENGLISH.say(fault.reason)}")
    notes = [
        *(f"S: {note}" for note in at_s.notes),
        *(f"R: {note}" for note in at_r.notes),
        *map(ENGLISH.say, fault.notes),
    ]
    if plot is not None:
        from service.tools.recordings.figures import plot_fault

        plot_fault(plot, line, fault, [(at_s, s), (at_r, r)])
    if as_json:
        print_json(fault_document(line, fault, s.start_us, notes))
        return
    print_fault(line, fault, s.start_us)
    for note in notes:
        remark(note)
