"""`study trips` and `study critical-lines`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from analytics.errors import InputError
from precompute.studies.critical_lines import rank_lines
from precompute.studies.exposure import Exposure
from service.site.schema import Site
from service.tools.studies import exposure_plots
from service.tools.studies.density import density_document, density_listing, measured_listing
from service.tools.studies.history import located_faults, measured_at
from service.tools.studies.outcome import Listing, Outcome, fields, first_of, significant, with_error
from service.tools.studies.setting import Choices, Setting


def study_trips(site: Site, choices: Choices, buses: Sequence[str], top: int, data_dir: Path) -> Outcome:
    setting = Setting(site, choices, all_buses=not buses)
    sample, curve = setting.sample, setting.conditions.curve
    ranked = _ranked(setting.exposures(setting.loads(buses)))
    by_bus = {one.meter.bus: one for one in ranked}
    measured = measured_at(site, data_dir, [meter for meter in site.meters if meter.bus in by_bus], curve)
    entries = [
        _bus_document(one)
        | {"measured": [seen.document() for seen in measured if seen.meter.bus == one.meter.bus]}
        | ({"density": density_document(sample, one)} if buses else {})
        for one in ranked
    ]
    titles = [f"Bus {one.meter.bus}" for one in ranked]
    listings = [density_listing(sample, *pair) for pair in zip(ranked, titles, strict=True)] if buses else []
    listings.append(_ranking(ranked, top, curve.name))
    listings.append(measured_listing([(by_bus[seen.meter.bus], seen) for seen in measured]))
    return Outcome(
        setting.heading() | {"curve": curve.name, "buses": entries},
        listings,
        setting.notes(ranked),
        lambda: (
            exposure_plots.densities(sample, ranked, titles, curve)
            if buses
            else exposure_plots.ranked_buses(ranked[:top], curve)
        ),
    )


def _ranked(exposures: Sequence[Exposure]) -> list[Exposure]:
    return sorted(exposures, key=lambda one: (-one.trips.value, -one.sags.value))


def _bus_document(one: Exposure) -> dict[str, object]:
    return {
        "bus": one.meter.bus,
        "nominal_kv": significant(one.meter.nominal_kv),
        **fields("trips_per_year", one.trips),
        **fields("sag_trips_per_year", one.sag_trips),
        **fields("swell_trips_per_year", one.swell_trips),
        **fields("sags_per_year", one.sags),
        **fields("interruptions_per_year", one.interruptions),
        **fields("impact_factor", one.impact_factor),
    }


def _ranking(ranked: Sequence[Exposure], top: int, curve: str) -> Listing:
    rows = [
        [
            one.meter.bus,
            f"{one.meter.nominal_kv:.4g}",
            with_error(one.trips),
            *(f"{part.value:.3g}" for part in (one.sag_trips, one.swell_trips)),
            *map(with_error, (one.interruptions, one.sags, one.impact_factor)),
        ]
        for one in ranked[:top]
    ]
    headers = ["Bus", "kV", "Trips", "By sags", "By swells", "Interruptions", "Sags", "Impact factor"]
    return Listing(first_of(f"Trips a year against {curve}", top, len(ranked)), headers, rows)


def study_critical_lines(
    site: Site, choices: Choices, bus: str | None, reduction: float, top: int, data_dir: Path
) -> Outcome:
    if not 0 <= reduction <= 1:
        raise InputError("--reduction is a share from 0 to 1: write 95% as 0.95")
    setting = Setting(site, choices, all_buses=bus is None)
    exposure = _ranked(setting.exposures(setting.loads([] if bus is None else [bus])))[0]
    lines, curve = rank_lines(setting.sample, exposure, reduction), setting.conditions.curve
    located = Counter(found or place.candidates[0].line for place, found in located_faults(site, data_dir))
    entries = [
        {
            "line": one.line.name,
            "length_km": significant(one.line.length_km),
            "faults_per_year": significant(one.faults_per_year),
            **fields("trips_per_year", one.trips),
            "share": significant(one.trips.value / exposure.trips.value),
            **fields("trips_left_per_year", one.trips_left),
            "located_faults": located[one.line.name] if located else None,
        }
        for one in lines
    ]
    rows = [
        [
            one.line.name,
            f"{one.line.length_km:.3f}",
            f"{one.faults_per_year:.3g}",
            with_error(one.trips),
            f"{100 * one.trips.value / exposure.trips.value:.1f}",
            with_error(one.trips_left),
            *([located[one.line.name]] if located else []),
        ]
        for one in lines[:top]
    ]
    headers = [
        "Line",
        "km",
        "Faults",
        "Trips",
        "Share (%)",
        "Trips left",
        *(["In the journal"] if located else []),
    ]
    notes = [
        f'Bus "{exposure.meter.bus}" trips {with_error(exposure.trips)} times a year against {curve.name}.'
        + (" It is the bus with the most trips; --bus names another." if bus is None else ""),
        f"Trips left: once that line and those above it have {100 * reduction:g}% fewer faults.",
    ]
    summary = {"curve": curve.name, "bus": exposure.meter.bus, "reduction": reduction}
    return Outcome(
        setting.heading() | summary | fields("trips_per_year", exposure.trips) | {"lines": entries},
        [Listing(first_of("Critical lines, a year", top, len(lines)), headers, rows)],
        notes + setting.notes([exposure]),
        lambda: exposure_plots.critical_lines(exposure, lines[:top], reduction, curve),
    )
