"""`sagwatch calibration`."""

import typer

from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption, SiteArgument
from service.entry.printing.terminal import print_json

app = typer.Typer()


@app.command("calibration")
def calibration(
    site_file: SiteArgument, data_dir: DataDirOption = DEFAULT_DATA_DIR, as_json: JsonOption = False
) -> None:
    """Show what the faults so far have taught: each clock's offset and the model's errors, with spreads.

    Locations allow for all of it already. Use it to correct the model and to set the clocks.

    Example: sagwatch calibration site.toml
    """
    from service.core.calibration import read_calibration
    from service.entry.printing.calibration import print_calibration
    from service.outputs.calibration import calibration_document
    from service.outputs.wording.sentences import Wording
    from service.site.loading import load_site

    site = load_site(site_file)
    learned = read_calibration(data_dir, site)
    if as_json:
        print_json(calibration_document(learned, Wording.of(site)))
    else:
        print_calibration(calibration_document(learned, Wording(zone=site.zone)))
