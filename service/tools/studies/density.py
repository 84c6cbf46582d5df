"""`study density`: faults a year by magnitude and duration, as in tables 4.8 and 6.4 of Andrade (2011)."""

from collections.abc import Sequence
from pathlib import Path

from analytics.errors import InputError, nearest_name
from analytics.faults.densities import CELL_WIDTH_PU, DURATION_EDGES_S, MAGNITUDE_CELLS
from analytics.meter import Meter
from precompute.studies.exposure import Exposure
from precompute.studies.sample import FaultSample
from service.site.schema import Site
from service.tools.studies import exposure_plots
from service.tools.studies.history import Measured, measured_at
from service.tools.studies.outcome import Listing, Outcome, fields, significant, with_error
from service.tools.studies.setting import Choices, Setting


def study_density(site: Site, choices: Choices, meter_ids: Sequence[str], data_dir: Path) -> Outcome:
    setting = Setting(site, choices)
    meters = _chosen_meters(site, meter_ids, setting.network.dead_buses)
    exposures = setting.exposures(meters)
    measured = measured_at(site, data_dir, meters, setting.conditions.curve)
    by_meter = {one.meter.id: one.document() for one in measured}
    titles = [f"Meter {meter.id}" for meter in meters]
    entries = [
        {
            "meter": one.meter.id,
            "bus": one.meter.bus,
            **fields("sags_per_year", one.sags),
            **fields("interruptions_per_year", one.interruptions),
            "density": density_document(setting.sample, one),
            "measured": by_meter.get(one.meter.id),
        }
        for one in exposures
    ]
    return Outcome(
        setting.heading() | {"meters": entries},
        [
            *(density_listing(setting.sample, *pair) for pair in zip(exposures, titles, strict=True)),
            measured_listing([(one, m) for one in exposures for m in measured if m.meter == one.meter]),
        ],
        setting.notes(exposures),
        lambda: exposure_plots.densities(setting.sample, exposures, titles),
    )


def _chosen_meters(site: Site, meter_ids: Sequence[str], dead: frozenset[str]) -> list[Meter]:
    placed: dict[str, Meter] = {
        meter.id: meter for meter in site.meters if meter.bus and meter.bus not in dead
    }
    if not placed:
        raise InputError(
            "no meter has a live bus in the model; `sagwatch study trips --bus` gives any bus's table"
        )
    for name in meter_ids:
        if name not in placed:
            raise InputError(
                f'--meter: the site has no meter "{name}" with a live bus{nearest_name(name, placed)}'
            )
    return [placed[name] for name in dict.fromkeys(meter_ids or placed)]


def density_document(sample: FaultSample, exposure: Exposure) -> dict[str, object]:
    cells = [[sample.per_year(count) for count in row] for row in exposure.cell_counts.tolist()]
    return {
        "voltage_edges_pu": [round(row * CELL_WIDTH_PU, 2) for row in range(MAGNITUDE_CELLS + 1)],
        "duration_edges_s": [0.0, *DURATION_EDGES_S.tolist()],
        "per_year": [[significant(cell.value) for cell in row] for row in cells],
        "per_year_error": [[significant(cell.error) for cell in row] for row in cells],
    }


def density_listing(sample: FaultSample, exposure: Exposure, title: str) -> Listing:
    rows = [
        [
            label,
            *(f"{sample.per_year(count).value:.3g}" if count else None for count in counts),
            with_error(sample.per_year(sum(counts))) if any(counts) else None,
        ]
        for label, counts in zip(exposure_plots.MAGNITUDE_LABELS, exposure.cell_counts.tolist(), strict=True)
    ]
    blanks = [""] * len(DURATION_EDGES_S)
    return Listing(
        f"{title}: faults a year by lowest voltage (%) and duration (s)",
        ["Voltage", *exposure_plots.DURATION_LABELS, "All"],
        [*rows[::-1], ["interrupted", *blanks, with_error(exposure.interruptions)]],
    )


def measured_listing(pairs: Sequence[tuple[Exposure, Measured]]) -> Listing:
    rows: list[list[object]] = []
    for expected, seen in pairs:
        place = [seen.meter.bus, seen.meter.id]
        rates = (expected.sags, expected.interruptions, expected.trips, expected.impact_factor)
        rows.append([*place, "predicted", *map(with_error, rates)])
        counted = map(with_error, (seen.sags, seen.interruptions, seen.trips))
        rows.append([*place, f"measured in {seen.days} days", *counted, seen.impact_factor])
    headers = ["Bus", "Meter", "", "Sags", "Interruptions", "Trips", "Impact factor"]
    return Listing("Measured beside predicted, a year", headers, rows)
