"""A site file against its model: what it takes from the model, what does not fit, and what to warn of."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from analytics.errors import InputError
from analytics.fault_statistics import FaultStatistics
from analytics.field_sensors import Indicator, OutageFeed
from analytics.network_map import NetworkMap
from analytics.notes import Note, note
from analytics.placement import Misplaced, bus_at_coordinates, bus_at_transformer, misplaced, underrated
from analytics.protection.devices import Device
from ingest.meters.source import MeterSource
from precompute.network.engines import release
from precompute.network.opendss import CompiledModel, load_model
from precompute.network.protection import defines_protection, protection_of
from precompute.network.reading import map_of
from precompute.network.switching import apply_switches
from service.site.draft import Draft, usable_part
from service.site.places import Problem
from service.site.schema import NetworkSettings

_MOST_NOTES_OF_A_KIND = 5


@dataclass(slots=True)
class ModelFindings:
    problems: list[Problem] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def complete_from_model(draft: Draft, check: bool) -> ModelFindings:
    """Write the model's protection, and the buses of meters that are placed in other ways, into the draft.

    The model is compiled only if one of those needs it, or with `check`.
    """
    settings, found = usable_part(draft.document.get("network"), NetworkSettings), ModelFindings()
    path = draft.model_path
    if path is None or not draft.has_model_file:
        return found
    geographic = settings is not None and settings.geographic
    unplaced = {
        index: meter
        for index, meter in _without_bus(draft).items()
        if meter.transformer is not None or (geographic and meter.latitude is not None)
    }
    takes_protection = "protection" not in draft.document and _defines_protection(path)
    if not (check or unplaced or takes_protection):
        return found
    try:
        model = load_model(path)
        network = map_of(model.engine)
    except InputError as error:
        # As for any site whose model is broken, its events can still be scored. Locating reports the mistake.
        if check or unplaced:
            found.problems += (Problem(("network", "model"), text) for text in error.problems)
        return found
    wrong = list(_place_meters(draft, network, unplaced))
    if takes_protection:
        protection = protection_of(model)
        draft.document["protection"] = [each.model_dump(exclude_defaults=True) for each in protection.devices]
        found.notes += (note("protection_from_model", count=len(protection.devices)), *_few(protection.notes))
    elif model.protection:
        found.notes.append(note("protection_ignored", count=len(model.protection)))
    if check:
        wrong += _misfits(draft, network)
        found.notes += _warnings(model, network, settings)
        found.problems += _obstacles_to_tables(draft, model, network)
    release(model.engine)
    found.problems += (_at_its_key(draft, each) for each in wrong)
    return found


def _without_bus(draft: Draft) -> dict[int, MeterSource]:
    placed_otherwise = (
        (index, usable_part(item, MeterSource))
        for index, item in draft.items("meters")
        if "bus" not in item and ("transformer" in item or "latitude" in item)
    )
    return {index: meter for index, meter in placed_otherwise if meter is not None}


def _defines_protection(path: Path) -> bool:
    with suppress(InputError, OSError):
        return defines_protection(path)
    return False


def _place_meters(draft: Draft, network: NetworkMap, meters: dict[int, MeterSource]) -> Iterator[Misplaced]:
    for index, meter in meters.items():
        if meter.transformer is not None:
            bus = bus_at_transformer(network, meter, meter.transformer)
        else:
            bus = bus_at_coordinates(network, meter, (meter.longitude or 0.0, meter.latitude or 0.0))
        if isinstance(bus, Misplaced):
            yield bus
        else:
            draft.document["meters"][index]["bus"] = bus


def _misfits(draft: Draft, network: NetworkMap) -> list[Misplaced]:
    meters = list(draft.usable_items("meters", MeterSource).values())
    devices = list(draft.usable_items("protection", Device).values())
    indicators = list(draft.usable_items("indicators", Indicator).values())
    feeds = list(draft.usable_items("outage_feeds", OutageFeed).values())
    return misplaced(network, meters, devices, indicators, feeds) + underrated(network, devices)


def _obstacles_to_tables(draft: Draft, model: CompiledModel, network: NetworkMap) -> Iterator[Problem]:
    """What would stop the fault tables from being built later."""
    from analytics.faults.strata import line_rates_per_year  # Numba takes a second to load
    from precompute.faults.states import load_flows

    statistics = usable_part(draft.document.get("faults", {}), FaultStatistics)
    if statistics is None or not any("bus" in meter for _, meter in draft.items("meters")):
        return
    try:
        line_rates_per_year(network, statistics)
    except InputError as error:
        yield from (
            Problem(("faults",), text.removeprefix("faults").lstrip(".: ")) for text in error.problems
        )
    try:
        apply_switches(model.engine, {}, drawn=network)
        load_flows(model.engine, statistics.load_level, "the model")
    except InputError as error:
        yield from (Problem(("network", "model"), text) for text in error.problems)


def _warnings(model: CompiledModel, network: NetworkMap, settings: NetworkSettings | None) -> Iterator[Note]:
    model_hz = model.engine.Solution.Frequency()
    if settings is not None and model_hz != settings.frequency_hz:
        yield note("other_frequency", model_hz=model_hz, site_hz=settings.frequency_hz)
    if model.buses_without_base:
        levels_kv = sorted({bus.nominal_kv for bus in network.buses} - {0}, reverse=True)
        yield note(
            "no_base_voltage", count=model.buses_without_base, levels=tuple(f"{kv:.4g}" for kv in levels_kv)
        )
    skipped = (
        note("object_skipped", name=one.name, place=one.place, cause=one.cause) for one in model.skipped
    )
    yield from _few(tuple(skipped))
    yield from network.assumptions


def _few(notes: tuple[Note, ...]) -> Iterator[Note]:
    yield from notes[:_MOST_NOTES_OF_A_KIND]
    if notes[_MOST_NOTES_OF_A_KIND:]:
        yield note("more_objects", count=len(notes) - _MOST_NOTES_OF_A_KIND)


def _at_its_key(draft: Draft, wrong: Misplaced) -> Problem:
    indices = (index for index, item in draft.items(wrong.table) if str(item.get("id")) == wrong.id)
    index = next(indices, None)
    return (
        Problem(("network", "model"), str(wrong))
        if index is None
        else Problem((wrong.table, index, wrong.key), wrong.text)
    )
