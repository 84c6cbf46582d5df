"""`study coordination`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from analytics.errors import InputError
from analytics.protection.devices import Overcurrent
from precompute.studies.coordination import Coordination, Pair, coordinate
from precompute.studies.exposure import trips_saved
from precompute.studies.grading import ELEMENTS, Margin
from service.site.schema import Site
from service.tools.studies.coordination_plots import time_current_curves
from service.tools.studies.fuse_saving import saving_document, saving_listings, saving_notes
from service.tools.studies.history import located_faults
from service.tools.studies.outcome import Listing, Outcome, fields, significant, with_error
from service.tools.studies.setting import Choices, Setting

_PAIRS_NAMED = 12


def study_coordination(
    site: Site, choices: Choices, buses: Sequence[str], margin_s: float, data_dir: Path
) -> Outcome:
    if not 0 <= margin_s <= 5:
        raise InputError("--margin is in seconds, from 0 to 5")
    if not site.protection:
        raise InputError(f'network "{site.network.id}" has no [[protection]] to coordinate')
    setting = Setting(site, choices)
    loads = setting.loads(buses or _watched_buses(setting))
    found = coordinate(setting.sample, site.protection, margin_s)
    savings = trips_saved(setting.sample, loads, setting.conditions, list(found.proposed.values()))
    cleared = Counter(location.cleared_by for location, _ in located_faults(site, data_dir))
    curve = setting.conditions.curve.name
    document = {
        "curve": curve,
        "margin_s": margin_s,
        "pairs": [
            _pair_document(pair, margin_s) | {"located_faults": cleared[pair.primary] if cleared else None}
            for pair in found.pairs
        ],
        "fuse_saving": [saving_document(pair) for pair in found.fuse_saving],
        "settings": [
            {"device": device, "element": element, "pickup_a": now.pickup_a, "changed": now != then}
            | {
                "present": {"curve": now.curve, "tms": now.tms},
                "proposed": {"curve": then.curve, "tms": then.tms},
            }
            for device, element, now, then in _dials(found)
        ],
        "buses": [
            {"bus": load.bus}
            | fields("trips_per_year", now)
            | fields("proposed_trips_per_year", then)
            | fields("trips_saved_per_year", saved)
            for load, (now, then, saved) in zip(loads, savings, strict=True)
        ],
    }
    saved_listing = Listing(
        f"Trips a year against {curve}",
        ["Bus", "Now", "Proposed", "Saved"],
        [[load.bus, *map(with_error, figures)] for load, figures in zip(loads, savings, strict=True)],
    )
    return Outcome(
        setting.heading() | document,
        [
            _pair_listing(found, cleared),
            *saving_listings(found.fuse_saving),
            _settings_listing(found),
            saved_listing,
        ],
        [
            *_problems(found),
            *saving_notes(found),
            *setting.notes(),
            "These are proposals: no setting and no file was changed.",
        ],
        lambda: time_current_curves(found),
    )


def _watched_buses(setting: Setting) -> list[str]:
    """Those of the meters, or else those of the relays."""
    site = setting.site
    guarded = {device.line for device in site.protection if device.fuse is None} or {site.protection[0].line}
    metered = [
        meter.bus for meter in site.meters if meter.bus and meter.bus not in setting.network.dead_buses
    ]
    return metered or [line.bus1 for line in setting.network.live_lines if line.name in guarded]


def _dials(found: Coordination) -> Iterator[tuple[str, str, Overcurrent, Overcurrent]]:
    for name, device in found.present.items():
        for element in ELEMENTS:
            now = getattr(device, element)
            if now is not None and now.curve is not None:
                yield name, element, now, getattr(found.proposed[name], element)


def _pair_document(pair: Pair, margin_s: float) -> dict[str, object]:
    def margin(least: Margin | None) -> dict[str, object] | None:
        if least is None:
            return None
        figures = {
            key: significant(getattr(least, key)) for key in ("margin_s", "at_a", "lowest_a", "highest_a")
        }
        return {"graded": least.keeps(margin_s), **figures}

    return {
        "primary": pair.primary,
        "backup": pair.backup,
        "element": pair.element,
        "present": margin(pair.present),
        "proposed": margin(pair.proposed),
        "problem": pair.problem,
    }


def _pair_listing(found: Coordination, cleared: Counter[str | None]) -> Listing:
    def margin(least: Margin | None) -> str | None:
        if least is None:
            return None
        return f"{least.margin_s:.3f} at {least.at_a:.0f} A{'' if least.keeps(found.margin_s) else ', short'}"

    rows = [
        [
            pair.primary,
            pair.backup,
            pair.element,
            pair.present and f"{pair.present.lowest_a:.0f} to {pair.present.highest_a:.0f}",
            margin(pair.present),
            margin(pair.proposed),
            *([cleared[pair.primary]] if cleared else []),
        ]
        for pair in found.pairs
    ]
    headers = ["Primary", "Backup", "Element", "Current (A)", "Now (s)", "Proposed (s)"]
    title = f"Least margin of each pair, against {found.margin_s:g} s"
    return Listing(title, [*headers, *(["Primary's faults in the journal"] if cleared else [])], rows)


def _settings_listing(found: Coordination) -> Listing:
    rows = [
        [
            device,
            element,
            f"{now.pickup_a:g}",
            f"{now.curve} {now.tms:g}",
            "keep" if now == then else f"{then.curve} {then.tms:g}",
        ]
        for device, element, now, then in _dials(found)
    ]
    return Listing("Curves and dials", ["Device", "Element", "Pickup (A)", "Now", "Proposed"], rows)


def _problems(found: Coordination) -> Iterator[str]:
    if not found.pairs:
        yield "No device stands behind another, so there is no pair to grade."
    by_cause = defaultdict(list)
    for pair in found.pairs:
        if pair.problem is not None:
            element = f" on {pair.element}" if pair.proposed else ""
            by_cause[pair.problem].append(f'"{pair.backup}" over "{pair.primary}"{element}')
    for cause, pairs in by_cause.items():
        more = f" and {len(pairs) - _PAIRS_NAMED} more" if len(pairs) > _PAIRS_NAMED else ""
        yield f"Cannot grade {', '.join(pairs[:_PAIRS_NAMED])}{more}: {cause}."
    if any(pair.present and not pair.present.keeps(found.margin_s) for pair in found.pairs):
        yield "Some pairs are short of the margin now. Slowing a backup can add trips: a saving below 0."
