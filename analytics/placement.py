"""Whether what a site names is where the model can have it, and the bus of a meter that names none."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from analytics.errors import nearest_name
from analytics.field_sensors import Indicator, OutageFeed
from analytics.geography import metres_between
from analytics.meter import Meter
from analytics.network_map import Bus, NetworkMap
from analytics.protection.devices import Device

FARTHEST_BUS_M = 500.0
"""From a meter that is placed by its coordinates: about the reach of a low-voltage circuit."""
_NOMINAL_TOLERANCE = 0.2
_BASE_ROUNDING = 1.001
_LOADS_NAMED = 5

Table = Literal["meters", "protection", "indicators", "outage_feeds"]


@dataclass(frozen=True, slots=True)
class Misplaced:
    """One key of one item of the site file that does not fit the model."""

    table: Table
    id: str
    key: str
    text: str

    def __str__(self) -> str:
        return f'{"meter" if self.table == "meters" else self.table} "{self.id}": {self.text}'


def misplaced(
    network: NetworkMap,
    meters: Sequence[Meter] = (),
    devices: Sequence[Device] = (),
    indicators: Sequence[Indicator] = (),
    feeds: Sequence[OutageFeed] = (),
) -> list[Misplaced]:
    """Everything that is not where the model can have it. A dead section is a proper place."""
    found = [problem for meter in meters for problem in _meter_problems(network, meter)]
    lines = {line.name for line in network.lines}
    on_lines: dict[Table, Sequence[Meter | Device | Indicator]]
    on_lines = {"meters": meters, "protection": devices, "indicators": indicators}
    for table, items in on_lines.items():
        for item in items:
            if item.line is not None and item.line not in lines:
                found.append(Misplaced(table, item.id, "line", _absent("line", item.line, lines)))
    loads = {load.name for load in network.loads}
    for feed in feeds:
        unknown = [name for name in feed.loads or () if name not in loads]
        texts = [_absent("load", name, loads) for name in unknown[:_LOADS_NAMED]]
        if unknown[_LOADS_NAMED:]:
            texts.append(f"{len(unknown) - _LOADS_NAMED} more of its loads are not in the model")
        found += (Misplaced("outage_feeds", feed.id, "loads", text) for text in texts)
    return found


def underrated(network: NetworkMap, devices: Sequence[Device]) -> list[Misplaced]:
    """Every rating below its network's voltage. A device on a line that the map lacks is passed over."""
    line_kv = {line.name: network.bus_named[line.bus1].nominal_kv for line in network.lines}
    return [
        Misplaced(
            "protection",
            device.id,
            "rating",
            f"its rated voltage, {rated_kv:g} kV, is below the network's {line_kv[device.line]:.4g} kV on "
            f'line "{device.line}"; correct rating.voltage_kv or the line',
        )
        for device in devices
        if device.rating
        and (rated_kv := device.rating.voltage_kv)
        and rated_kv * _BASE_ROUNDING < line_kv.get(device.line, 0)
    ]


def bus_at_transformer(network: NetworkMap, meter: Meter, name: str) -> str | Misplaced:
    """The side of that transformer which has the meter's voltage.

    A model without its distribution transformers may have a load of that name in the place of each.
    """
    links = [link for link in network.links if link.name == f"transformer.{name}"]
    sides = [bus for link in links for bus in (link.bus2, link.bus1)]
    buses = [network.bus_named[bus] for bus in sides or [n.bus for n in network.loads if n.name == name]]
    if not buses:
        known = [
            link.name.partition(".")[2] for link in network.links if link.name.startswith("transformer.")
        ]
        return Misplaced("meters", meter.id, "transformer", _absent("transformer", name, known))
    voltages = " and ".join(dict.fromkeys(f"{bus.nominal_kv:.4g}" for bus in buses))
    text = f'nominal_kv is {meter.nominal_kv:g}, but transformer "{name}" has {voltages} kV'
    fitting = (bus.name for bus in buses if _has_its_voltage(bus, meter))
    return next(fitting, Misplaced("meters", meter.id, "nominal_kv", text))


def bus_at_coordinates(network: NetworkMap, meter: Meter, place: tuple[float, float]) -> str | Misplaced:
    """The nearest live bus that has the meter's voltage and phases. `place` is a longitude and a latitude."""
    fitting = [
        (set(meter.phases) - set(bus.phases), metres_between(place, (bus.x, bus.y)), bus.name)
        for bus in network.buses
        if bus.x is not None and bus.y is not None and bus.name not in network.dead_buses
        if _has_its_voltage(bus, meter) and set(meter.phases) & set(bus.phases)
    ]
    if not fitting:
        text = f"no bus of {meter.nominal_kv:g} kV with its phases has coordinates in the model; give its bus"
        return Misplaced("meters", meter.id, "latitude", text)
    _, distance_m, name = min(
        fitting, key=lambda entry: (entry[1] > FARTHEST_BUS_M, bool(entry[0]), entry[1])
    )
    if distance_m > FARTHEST_BUS_M:
        text = (
            f'the nearest bus of {meter.nominal_kv:g} kV, "{name}", is {distance_m / 1000:.1f} km away; '
            "check the order and the signs of latitude and longitude, or give its bus"
        )
        return Misplaced("meters", meter.id, "latitude", text)
    return name


def _meter_problems(network: NetworkMap, meter: Meter) -> Iterator[Misplaced]:
    def problem(key: str, text: str) -> Misplaced:
        return Misplaced("meters", meter.id, key, text)

    if meter.bus is None:
        if meter.line is not None:
            yield problem("line", "it has a line but no bus; give the bus whose voltage it measures")
    elif (bus := network.bus_named.get(meter.bus)) is None:
        yield problem("bus", _absent("bus", meter.bus, network.bus_named))
    elif not set(meter.phases) & set(bus.phases):
        has = bus.phases or "a neutral"
        yield problem("phases", f'it measures phase {meter.phases}, but bus "{bus.name}" has only {has}')
    elif bus.nominal_kv and not _has_its_voltage(bus, meter):
        text = f'nominal_kv is {meter.nominal_kv:g}, but bus "{bus.name}" has {bus.nominal_kv:.4g} kV'
        yield problem("nominal_kv", text)


def _has_its_voltage(bus: Bus, meter: Meter) -> bool:
    return abs(bus.nominal_kv / meter.nominal_kv - 1) <= _NOMINAL_TOLERANCE


def _absent(kind: str, name: str, known: Collection[str]) -> str:
    return f'{kind} "{name}" is not in the model{nearest_name(name, known)}'
