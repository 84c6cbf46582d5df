"""What would make a superseded device pass: the two measures of Oliveira (2022), section 4.4."""

from collections.abc import Iterator, Sequence

from analytics.trv.rating import Rating
from analytics.trv.standard import HIGH_VOLTAGE, RATED_CURRENTS_KA, RATED_VOLTAGES_KV
from analytics.trv.study import MOST_CELLS, Duty, Remedies, Remedy
from precompute.trv.duties import passing_duties
from precompute.trv.feeders import Feeder

_HIGHEST_DISTRIBUTION_KV = 38


def remedies_for(rating: Rating, feeder: Feeder, duties: Sequence[Duty]) -> Remedies:
    """Every trial is solved again under both faults, and over distance."""
    fault_ka = max(duty.verdict.fault_ka for duty in duties)
    needed_ka = None
    if rating.interrupting_ka is not None and fault_ka > rating.interrupting_ka:
        needed_ka = next((rated_ka for rated_ka in RATED_CURRENTS_KA if rated_ka >= fault_ka), None)
        if needed_ka is None:
            return Remedies()
        rating = rating.model_copy(update={"interrupting_ka": needed_ka})
        if enough := _trial(rating, feeder):
            return Remedies(interrupting_ka=needed_ka, current_alone=enough)
    classes = list(_higher_classes(rating, feeder, fault_ka))
    voltage_class = next(filter(None, (_trial(higher, feeder) for higher in classes)), None)
    capacitors = _fewest_cells(rating, feeder)
    combined = None
    if voltage_class is None and capacitors is None:
        combined = next(filter(None, (_fewest_cells(higher, feeder) for higher in classes)), None)
    return Remedies(needed_ka, None, voltage_class, capacitors, combined)


def _higher_classes(rating: Rating, feeder: Feeder, fault_ka: float) -> Iterator[Rating]:
    """Standard devices that could take its place, lowest first."""
    interrupting_ka = rating.interrupting_ka or min(
        (rated_ka for rated_ka in RATED_CURRENTS_KA if rated_ka >= fault_ka), default=RATED_CURRENTS_KA[-1]
    )
    for voltage_kv in RATED_VOLTAGES_KV:
        if voltage_kv in HIGH_VOLTAGE and feeder.nominal_kv <= _HIGHEST_DISTRIBUTION_KV:
            return
        is_its_own = voltage_kv == rating.voltage_kv and rating.envelope is None
        if voltage_kv >= max(feeder.nominal_kv, rating.voltage_kv or 0) and not is_its_own:
            changes = {"voltage_kv": voltage_kv, "interrupting_ka": interrupting_ka, "envelope": None}
            yield rating.model_copy(update=changes)


def _fewest_cells(rating: Rating, feeder: Feeder) -> Remedy | None:
    """Of the ways to share that many between the two sides, the one that slows the rise most."""
    for cells in range(1, MOST_CELLS + 1):
        trials = (_trial(rating, feeder, on_source, cells - on_source) for on_source in range(cells + 1))
        if passing := list(filter(None, trials)):
            return max(passing, key=lambda remedy: remedy.rrrv_margin_pct)
    return None


def _trial(rating: Rating, feeder: Feeder, source_cells: int = 0, line_cells: int = 0) -> Remedy | None:
    fitted = {
        "source_surge_nf": rating.source_surge_nf + source_cells * rating.cell_nf,
        "line_surge_nf": rating.line_surge_nf + line_cells * rating.cell_nf,
    }
    duties = passing_duties(rating.model_copy(update=fitted), feeder)
    if duties is None:
        return None
    return Remedy(
        voltage_kv=rating.voltage_kv,
        source_cells=source_cells,
        line_cells=line_cells,
        peak_margin_pct=min(duty.verdict.peak_margin_pct for duty in duties),
        rrrv_margin_pct=min(duty.verdict.rrrv_margin_pct for duty in duties),
    )
