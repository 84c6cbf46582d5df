"""`sagwatch study`."""

from pathlib import Path
from typing import Annotated

import typer

from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption, PlotOption, SiteArgument
from service.entry.printing.terminal import progress, remark

app = typer.Typer(
    name="study",
    help="Planning studies on the site's network model.\n\nExample: sagwatch study trips site.toml",
    no_args_is_help=True,
)

_CURVE, _CLEARING_MS, _TOP = "itic", 300.0, 20

CurveOption = Annotated[
    str, typer.Option(help="`itic`, `semi-f47`, a CSV file, or points such as `20ms:0,500ms:0.7`.")
]
ClearingOption = Annotated[float, typer.Option(help="How long a fault lasts if no listed device clears it.")]
DeltaOption = Annotated[bool, typer.Option("--delta", help="The load is connected between phases.")]
SamplesOption = Annotated[
    int | None, typer.Option(min=100, max=5_000_000, help="Faults to simulate. By default, up to 200,000.")
]
SeedOption = Annotated[int, typer.Option(min=0, help="Of the random faults.")]
TopOption = Annotated[int, typer.Option(min=1, help="Rows to print and plot. The JSON has all.")]


@app.command("trips")
def trips(
    site: SiteArgument,
    bus: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="May be repeated. By default, all are ranked.")
    ] = None,
    curve: CurveOption = _CURVE,
    delta: DeltaOption = False,
    clearing_ms: ClearingOption = _CLEARING_MS,
    samples: SamplesOption = None,
    seed: SeedOption = 0,
    top: TopOption = _TOP,
    plot: PlotOption = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Sags, trips a year and the impact factor to expect at a bus, or at all of them.

    Example: sagwatch study trips site.toml --bus e14 --curve semi-f47 --plot e14.png
    """
    from service.entry.printing.studies import show_study
    from service.site.loading import load_site
    from service.tools.studies.setting import Choices
    from service.tools.studies.trips import study_trips

    with progress("Solving faults") as advance:
        choices = Choices(curve, clearing_ms, samples, seed, delta, progress=advance)
        outcome = study_trips(load_site(site), choices, bus or [], top, data_dir)
    show_study(outcome, as_json, plot)


@app.command("critical-lines")
def critical_lines(
    site: SiteArgument,
    bus: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default, the bus with the most trips.")
    ] = None,
    reduction: Annotated[float, typer.Option(help="The share of faults that maintenance removes.")] = 0.95,
    curve: CurveOption = _CURVE,
    delta: DeltaOption = False,
    clearing_ms: ClearingOption = _CLEARING_MS,
    samples: SamplesOption = None,
    seed: SeedOption = 0,
    top: TopOption = _TOP,
    plot: PlotOption = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """The lines whose faults trip a bus, and the trips left once they are maintained.

    Example: sagwatch study critical-lines site.toml --bus e14
    """
    from service.entry.printing.studies import show_study
    from service.site.loading import load_site
    from service.tools.studies.setting import Choices
    from service.tools.studies.trips import study_critical_lines

    with progress("Solving faults") as advance:
        choices = Choices(curve, clearing_ms, samples, seed, delta, progress=advance)
        outcome = study_critical_lines(load_site(site), choices, bus, reduction, top, data_dir)
    show_study(outcome, as_json, plot)


@app.command("coordination")
def coordination(
    site: SiteArgument,
    bus: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Where to count the trips saved. By default, at the meters."),
    ] = None,
    margin: Annotated[float, typer.Option(help="Seconds by which a backup must trail its primary.")] = 0.4,
    curve: CurveOption = _CURVE,
    delta: DeltaOption = False,
    clearing_ms: ClearingOption = _CLEARING_MS,
    samples: SamplesOption = None,
    seed: SeedOption = 0,
    plot: PlotOption = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Check each primary and backup pair, and propose the fastest settings that keep the margin.

    Example: sagwatch study coordination site.toml --plot curves.pdf
    """
    from service.entry.printing.studies import show_study
    from service.site.loading import load_site
    from service.tools.studies.coordination import study_coordination
    from service.tools.studies.setting import Choices

    with progress("Solving faults") as advance:
        choices = Choices(curve, clearing_ms, samples, seed, delta, progress=advance)
        outcome = study_coordination(load_site(site), choices, bus or [], margin, data_dir)
    show_study(outcome, as_json, plot)


@app.command("meters")
def meters(
    site: SiteArgument,
    add: Annotated[int, typer.Option(min=0, max=30, help="How many new meters to place.")] = 3,
    move: Annotated[int, typer.Option(min=0, max=10, help="How many to try moving, in place of adding.")] = 1,
    write: Annotated[
        Path | None, typer.Option(metavar="FILE", dir_okay=False, help="Save the site with the added meters.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(min=50, max=100_000, help="Faults to score on. By default, up to 1,000.")
    ] = None,
    seed: SeedOption = 0,
    top: TopOption = 10,
    plot: PlotOption = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """How often the meters name the right line, their blind spots, and where more would gain most.

    Example: sagwatch study meters site.toml --add 5 --write more-meters.toml
    """
    from precompute.studies.meter_placement import Request
    from service.entry.printing.studies import show_study
    from service.site.loading import load_site
    from service.tools.studies.meters import study_meters
    from service.tools.studies.site_writing import write_site

    loaded = load_site(site)
    with progress("Trying meters") as advance:
        outcome, placement = study_meters(loaded, Request(add, move, samples, seed), top, data_dir, advance)
    if write is not None and loaded.network.model is not None:
        write_site(site, loaded.network.model, [change.added for change in placement.additions], write)
        remark(f"wrote {write}")
    show_study(outcome, as_json, plot)


@app.command("density")
def density(
    site: SiteArgument,
    meter: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="May be repeated. By default, every meter.")
    ] = None,
    clearing_ms: ClearingOption = _CLEARING_MS,
    samples: SamplesOption = None,
    seed: SeedOption = 0,
    plot: PlotOption = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Each meter's density table: faults a year by magnitude and duration.

    Example: sagwatch study density site.toml --meter substation --plot density.png
    """
    from service.entry.printing.studies import show_study
    from service.site.loading import load_site
    from service.tools.studies.density import study_density
    from service.tools.studies.setting import Choices

    with progress("Solving faults") as advance:
        choices = Choices(_CURVE, clearing_ms, samples, seed, progress=advance)
        outcome = study_density(load_site(site), choices, meter or [], data_dir)
    show_study(outcome, as_json, plot)
