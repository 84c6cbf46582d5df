"""Where a site's devices, indicators, smart meters and customers sit in its supply tree."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from analytics.arrays import Flags, Floats, Indices
from analytics.faults.tables import FaultTables


@dataclass(frozen=True, slots=True)
class Layout:
    """Places are bus numbers of the supply tree. A branch is named by the number of its first bus."""

    line_index: dict[str, int]
    device_index: dict[str, int]
    load_bus: dict[str, str]
    line_place: Indices
    """(lines + 1,) the bus that each line feeds, or -1. The last stands for the grid upstream."""
    feeding_km: Floats
    """(places,) from the source to the bus that feeds each one."""
    device_line: Indices
    assumed: Flags
    """(devices,) its settings are a guess."""
    smart_meters: dict[str, Indices]
    """The places of each feed's smart meters, sorted."""
    customers_before: Indices | None
    """(places + 1,) at all lower places; None where the model does not count them."""


_LAYOUTS: WeakKeyDictionary[FaultTables, Layout] = WeakKeyDictionary()


def layout_of(tables: FaultTables) -> Layout:
    if tables not in _LAYOUTS:
        _LAYOUTS[tables] = _lay_out(tables)
    return _LAYOUTS[tables]


def _lay_out(tables: FaultTables) -> Layout:
    network, tree = tables.network, tables.network.supply_tree
    line_index = {line.name: index for index, line in enumerate(network.lines)}
    live = [load for load in network.loads if load.bus in tree.number]
    place_of = {load.name: tree.number[load.bus] for load in live}
    distance_km, customers = np.zeros(len(tree.last)), np.zeros(len(tree.last) + 1, dtype=np.int64)
    for bus, number in tree.number.items():
        distance_km[number] = network.bus_named[bus].distance_km
    for load in live:
        customers[place_of[load.name] + 1] += load.customers or 0
    smart_meters = {
        feed.id: np.array(
            sorted(
                place_of[name]
                for name in (place_of if feed.loads is None else feed.loads)
                if name in place_of
            ),
            dtype=np.int64,
        )
        for feed in tables.outage_feeds
    }
    return Layout(
        line_index,
        {device.id: index for index, device in enumerate(tables.protection)},
        {load.name: load.bus for load in live},
        np.append(tree.fed_by_line, -1),
        distance_km[tree.parent],
        np.array([line_index[device.line] for device in tables.protection], dtype=np.int64),
        np.array([device.assumed for device in tables.protection], dtype=np.bool_),
        smart_meters,
        np.cumsum(customers) if any(load.customers is not None for load in network.loads) else None,
    )
