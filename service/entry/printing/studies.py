"""What `sagwatch study` prints."""

from pathlib import Path

from analytics.text import printable
from service.entry.printing.terminal import print_json, print_table
from service.outputs.figures import save_figure
from service.tools.studies.outcome import Outcome


def show_study(outcome: Outcome, as_json: bool, plot: Path | None) -> None:
    if plot is not None:
        save_figure(outcome.draw(), plot)
    if as_json:
        print_json(outcome.document | {"notes": list(outcome.notes)})
        return
    for listing in outcome.listings:
        if listing.rows:
            print_table(listing.title, listing.headers, listing.rows)
    for note in outcome.notes:
        print(printable(note))
