"""`sagwatch precompute`"""

import time
from typing import Annotated

import typer

from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption, SiteArgument
from service.entry.printing.terminal import print_json, print_table, progress, remark

app = typer.Typer()


@app.command("precompute")
def precompute(
    site_file: SiteArgument,
    samples: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=2_000_000_000,
            help="Also draw this many faults, for the density tables that only `--method cells` reads.",
            show_default="none, or 600,000 with --seed or --scheduler",
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="The same seed draws the same faults.", show_default="0")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Threads that draw faults.", show_default="all cores")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="URL", help="Draw on the Dask cluster with this scheduler.")
    ] = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Build the tables that locate faults. `serve` and `replay` build them too, when they are missing.

    Example: sagwatch precompute site.toml --samples 2000000 --seed 7
    """
    from analytics.faults.densities import DEFAULT_SAMPLES
    from precompute.faults.building import Sampling
    from service.outputs.wording.sentences import ENGLISH
    from service.site.loading import load_site
    from service.site.tables import open_tables, store_densities, tables_folder

    site = load_site(site_file)
    started = time.perf_counter()
    if samples is None and seed is None and scheduler is None:
        with progress("Building the fault tables") as advance:
            tables = open_tables(site, data_dir, progress=advance)
    else:
        samples = samples or DEFAULT_SAMPLES
        with progress(f"Solving {samples:,} faults") as advance:
            tables = store_densities(
                site, data_dir, Sampling(samples, seed or 0, workers, scheduler), advance
            )
    summary = {
        "network": site.network.id,
        "samples": samples or 0,
        "seed": seed or 0,
        "buses": len(tables.network.buses),
        "lines": len(tables.network.lines),
        "meters": len(tables.meters),
        "devices": len(tables.devices),
        "faults_per_year": round(tables.faults_per_year, 3),
        "seconds": round(time.perf_counter() - started, 2),
        "folder": str(tables_folder(site, data_dir)),
    }
    assumptions = [ENGLISH.say(one) for one in tables.network.assumptions]
    if as_json:
        print_json(summary | {"assumptions": assumptions})
        return
    print_table("Fault tables", ["", ""], [(key.replace("_", " "), value) for key, value in summary.items()])
    for assumption in assumptions:
        remark(f"Assumed: {assumption}")
