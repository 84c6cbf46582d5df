"""`sagwatch loadflow`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from service.entry.cli.options import JsonOption, PlotOption
from service.entry.printing.terminal import print_json, remark

app = typer.Typer()


@app.command("loadflow")
def loadflow(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="An OpenDSS model, or a site file that names one.")
    ],
    uncertainty: Annotated[float, typer.Option(help="How far the loads may be off: 0.03 is ±3%.")] = 0.03,
    every_row: Annotated[bool, typer.Option("--all", help="Print long tables in full.")] = False,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Solve a load flow with uncertain loads: each voltage, current, flow and loss, with its spread.

    Example: sagwatch loadflow demo/master.dss --uncertainty 0.03 --plot profile.png
    """
    from analytics.errors import InputError
    from precompute.loadflow.fuzzy import fuzzy_load_flow
    from service.entry.printing.load_flow import print_load_flow
    from service.tools.loadflow.document import load_flow_document

    if not 0 <= uncertainty < 1:
        raise InputError(
            f"--uncertainty is {uncertainty:g}; give a share from 0 to below 1, such as 0.03 for 3%"
        )
    flow = fuzzy_load_flow(_model_of(model), uncertainty)
    if unfed := list(dict.fromkeys(node.bus for node in flow.nodes if math.isinf(node.distance_km))):
        remark(f"{model}: no source feeds the buses {', '.join(unfed[:10])} ({len(unfed)} in all)")
    if plot is not None:
        from service.outputs.figures import save_figure
        from service.tools.loadflow.figure import load_flow_figure

        save_figure(load_flow_figure(flow), plot)
    if as_json:
        print_json(load_flow_document(flow))
    else:
        print_load_flow(flow, every_row)


def _model_of(path: Path) -> Path:
    if path.suffix.lower() != ".toml":
        return path
    from analytics.errors import InputError
    from service.site.loading import load_site

    model = load_site(path).network.model
    if model is None:
        raise InputError(f"{path}: the site has no model; set network.model")
    return model
