"""`study meters`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from precompute.studies.meter_placement import Change, Placement, Request, place_meters
from precompute.studies.meter_scores import BlindSpot, Score
from precompute.studies.sample import Estimate
from service.outputs.figures import literal
from service.outputs.wording.sentences import ENGLISH
from service.site.schema import Site
from service.tools.studies.history import located_faults
from service.tools.studies.outcome import Listing, Outcome, fields, first_of, percent, significant, with_error
from service.tools.studies.panels import AMBER, BLUE, panels
from service.tools.studies.setting import factor, rate_notes


def study_meters(
    site: Site,
    request: Request,
    top: int,
    data_dir: Path,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[Outcome, Placement]:
    factored = factor(site)
    found = place_meters(factored, site.meters, site.protection, request, progress)
    hits = [place.candidates[0].line == line for place, line in located_faults(site, data_dir) if line]
    document = {
        "network": site.network.id,
        "faults_per_year": significant(found.faults_per_year),
        "samples": found.present.faults,
        "seed": request.seed,
        "present": _score_document(found.present),
        "measured": {"findings": len(hits), "score": sum(hits) / len(hits)} if hits else None,
        "fewer": [_score_document(score) for score in found.fewer],
        "additions": [_change_document(change) for change in found.additions],
        "moves": [_change_document(change) for change in found.moves],
        "blind_spots": [_spot_document(found, spot) for spot in found.blind_spots],
    }
    notes = [
        *_notes(found, request, hits),
        *rate_notes(site),
        *map(ENGLISH.say, factored.network.assumptions),
    ]
    listings = [_score_listing(found), _spot_listing(found, top)]
    return Outcome(document, listings, notes, lambda: _plot(found)), found


def _score_document(score: Score) -> dict[str, object]:
    return {
        "meters": list(score.meters),
        **fields("score", score.first),
        **fields("in_zone", score.in_zone),
        **fields("zone_lines", score.zone_lines),
        **fields("unseen", score.unseen),
    }


def _change_document(change: Change) -> dict[str, object]:
    moved = {"moved": change.removed.id} if change.removed else {}
    place = {"meter": change.added.id, "bus": change.added.bus, "phases": change.added.phases}
    return place | moved | _score_document(change.score) | fields("gain", change.gain)


def _missed_per_year(found: Placement, spot: BlindSpot) -> Estimate:
    share, rate = spot.missed_share, found.faults_per_year
    return replace(share, value=rate * share.value, error=rate * share.error)


def _spot_document(found: Placement, spot: BlindSpot) -> dict[str, object]:
    counts = {"faults": spot.faults, "missed": spot.missed, "unseen": spot.unseen}
    rate = fields("missed_per_year", _missed_per_year(found, spot))
    return {"line": spot.line} | counts | {"mistaken_for": spot.mistaken_for} | rate


def _score_listing(found: Placement) -> Listing:
    def row(step: str, score: Score, gain: Estimate | None = None) -> list[object]:
        gained = gain and percent(gain)
        shares = (percent(score.in_zone), with_error(score.zone_lines), percent(score.unseen))
        return [len(score.meters), step, percent(score.first), gained, *shares]

    rows = [row(f"the site's first {len(score.meters)}", score) for score in found.fewer]
    rows.append(row("as installed", found.present))
    rows += (row(f"add at bus {c.added.bus}", c.score, c.gain) for c in found.additions)
    rows += (
        row(f"{'and' if at else 'or'} move {c.removed.id} to bus {c.added.bus}", c.score, c.gain)
        for at, c in enumerate(found.moves)
        if c.removed
    )
    headers = ["Meters", "", "Right line (%)", "Gain", "In the zone (%)", "Lines in the zone", "Unseen (%)"]
    return Listing("How often the right line comes first", headers, rows)


def _spot_listing(found: Placement, top: int) -> Listing:
    rows = [
        [
            spot.line,
            with_error(_missed_per_year(found, spot)),
            f"{spot.missed} of {spot.faults}",
            spot.unseen,
            spot.mistaken_for,
        ]
        for spot in found.blind_spots[:top]
    ]
    title = first_of("Blind spots as installed", top, len(found.blind_spots))
    return Listing(title, ["Line", "Missed a year", "Missed", "Unseen", "Mostly taken for"], rows)


def _notes(found: Placement, request: Request, hits: list[bool]) -> Iterator[str]:
    yield (
        f"Scored on {found.present.faults:,} faults that OpenDSS solved, with meter noise. "
        "Each ± is the sampling error at 95% confidence."
    )
    if request.move and found.present.meters and not found.moves:
        yield "The search found no move that gains."
    if hits:
        yield f"In the field, the line named first was right in {sum(hits)} of {len(hits)} crews' findings."


def _plot(found: Placement) -> Figure:
    figure, (hits, zones) = panels(2, 5.4, 4.2)
    installed = [*found.fewer, found.present]
    series = [
        (installed, "o-", BLUE, "installed"),
        ([found.present, *(change.score for change in found.additions)], "s--", AMBER, "added"),
    ]
    for scores, style, colour, label in series[::-1]:
        for axes, scale, points in (
            (hits, 100, [(len(score.meters), score.first) for score in scores]),
            (zones, 1, [(len(score.meters), score.zone_lines) for score in scores if score.zone_lines]),
        ):
            values, errors = [scale * e.value for _, e in points], [scale * e.error for _, e in points]
            axes.errorbar(
                [n for n, _ in points], values, errors, fmt=style, color=colour, capsize=3, label=label
            )
    for change in found.additions:
        score = change.score
        top = (len(score.meters), 100 * (score.first.value + score.first.error))
        name = literal(f"bus {change.added.bus}")
        hits.annotate(name, top, (0, 4), textcoords="offset points", ha="center", rotation=90, fontsize=8)
    hits.set(ylabel="Right line first (%)", ylim=(0, 100))
    zones.set(ylabel="Lines in the 90% zone")
    zones.set_ylim(bottom=0)
    for axes in (hits, zones):
        axes.set_xlabel("Meters")
        axes.locator_params(axis="x", integer=True)
        axes.grid(alpha=0.3)
    zones.legend(frameon=False, reverse=True)
    return figure
