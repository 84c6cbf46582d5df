"""`sagwatch trv check` and `sagwatch trv study`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption, PlotOption, SiteArgument
from service.entry.printing.terminal import print_json, remark

app = typer.Typer(
    name="trv",
    help="Judge breakers and reclosers by their transient recovery voltage.\n\n"
    "Example: sagwatch trv study site.toml",
    no_args_is_help=True,
)


def _file_option(text: str, **options: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="A waveform, in place of --peak-kv and --rrrv", **options)


@app.command("check")
def check(
    fault_ka: Annotated[float, typer.Option(help="The RMS current that it breaks.")],
    fault: Annotated[Literal["terminal", "short-line"], typer.Option(help="Which envelope.")] = "terminal",
    rated_kv: Annotated[float | None, typer.Option(help="Its rated voltage.")] = None,
    interrupting_ka: Annotated[float | None, typer.Option(help="Its rated breaking current.")] = None,
    breaker_class: Annotated[
        Literal["S1", "S2"] | None,
        typer.Option(
            "--class", help="For cables or overhead lines.", case_sensitive=False, show_default="S2"
        ),
    ] = None,
    envelope: Annotated[
        str | None, typer.Option(metavar="KEYS", help="The maker's own, as `peak_kv=30,t3_us=25`.")
    ] = None,
    short_line: Annotated[
        Literal["type-test", "oliveira"] | None,
        typer.Option(
            help="How a short-line fault is judged. By default a waveform is held against the type test's "
            "supply and line together, and a peak and a rate against the supply's envelope, as Oliveira does."
        ),
    ] = None,
    frequency_hz: Annotated[
        Literal["50", "60"], typer.Option(help="Of the network: it sets the short-line test's rate of rise.")
    ] = "60",
    peak_kv: Annotated[float | None, typer.Option(help="The peak of the recovery voltage.")] = None,
    rrrv: Annotated[float | None, typer.Option(help="Its rate of rise, in kV/µs.")] = None,
    waveform: Annotated[
        Path | None, _file_option("A CSV file of times and voltages.", metavar="FILE")
    ] = None,
    time_unit: Annotated[Literal["s", "ms", "us", "ns"] | None, _file_option("If no header has it.")] = None,
    voltage_unit: Annotated[
        Literal["V", "kV"] | None, _file_option("If no header has it.", case_sensitive=False)
    ] = None,
    column: Annotated[str | None, _file_option("The voltage's column.", metavar="NAME|N")] = None,
    minus: Annotated[str | None, _file_option("The other terminal's column.", metavar="NAME|N")] = None,
    zero_us: Annotated[float | None, _file_option("Current zero, in µs of the file's time.")] = None,
    decimal: Annotated[Literal["comma", "point"] | None, _file_option("The mark in 1.040.")] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Judge one recovery voltage against a rating. "Superseded" is a result: the exit status is 0.

    Example: sagwatch trv check --rated-kv 15 --interrupting-ka 25 --fault-ka 10 --fault terminal
    --peak-kv 30.97 --rrrv 0.31
    """
    from analytics.errors import InputError
    from analytics.trv.waveform import thinned
    from service.entry.printing.trv import print_verdict
    from service.tools.trv.checking import judge_numbers, judge_recovery, typed_rating
    from service.tools.trv.documents import verdict_document
    from service.tools.trv.waveform_file import WaveformOptions, read_recovery

    method = short_line or ("oliveira" if waveform is None else "type-test")
    rating = typed_rating(rated_kv, interrupting_ka, breaker_class, envelope, method)
    options = WaveformOptions(time_unit, voltage_unit, column, minus, zero_us, decimal)
    if waveform is not None and peak_kv is None and rrrv is None:
        recovery = read_recovery(waveform, options)
        verdict = judge_recovery(rating, fault, fault_ka, recovery, waveform, int(frequency_hz))
        verdict = replace(verdict, notes=verdict.notes + recovery.notes)
        drawn, origin = thinned(recovery.time_us, recovery.voltage_kv), {"zero_us": recovery.zero_us}
    elif waveform is None and peak_kv is not None and rrrv is not None and options == WaveformOptions():
        verdict = judge_numbers(rating, fault, fault_ka, peak_kv, rrrv, int(frequency_hz))
        drawn, origin = None, {}
    else:
        raise InputError("give either --peak-kv and --rrrv, or --waveform FILE and the options that read it")
    if plot:
        from service.outputs.figures import save_figure
        from service.tools.trv.figures import verdict_figure

        save_figure(verdict_figure(verdict, drawn), plot)
    if as_json:
        print_json(verdict_document(verdict, rating.defaults(())) | origin)
    else:
        print_verdict(verdict, rating.defaults(()))


@app.command("study")
def study(
    site_file: SiteArgument,
    plot: PlotOption = None,
    waveforms: Annotated[bool, typer.Option("--waveforms", help="Put the points in the JSON too.")] = False,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Solve every rated device under a terminal and a short-line fault, with remedies for those that fail.

    Example: sagwatch trv study site.toml --plot trv.png
    """
    from analytics.errors import InputError
    from service.entry.printing.trv import print_study
    from service.site.loading import load_site
    from service.site.trv_studies import open_study
    from service.tools.trv.documents import study_document

    site = load_site(site_file, check_model=True)
    if site.network.model is None:
        raise InputError(f'{site_file}: a TRV study needs a network model; add model = "…" to [network]')
    results = open_study(site, data_dir)
    plot = plot or (None if as_json else data_dir / "trv" / f"{site.network.id}.png")
    if as_json:
        print_json(study_document(results, waveforms))
    else:
        print_study(results)
    if plot and results.devices:
        from service.tools.trv.figures import save_study

        remark(f"Waveforms and envelopes: {', '.join(map(str, save_study(results, plot)))}")
    elif plot:
        remark("No device was assessed, so there is no plot.")
