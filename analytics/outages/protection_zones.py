"""Which protective devices stand between a bus and its source."""

from collections.abc import Iterable

from analytics.network_map import NetworkMap
from analytics.protection.devices import Device


class ProtectionZones:
    """For one state of the switches. In a mesh it follows the way with the fewest branches."""

    def __init__(self, network: NetworkMap, devices: Iterable[Device]) -> None:
        self._tree = tree = network.supply_tree
        self._network = network
        self._above: dict[int, tuple[str, ...]] = {0: ()}
        self._bus_of_load = {load.name: load.bus for load in network.loads}
        fed_by = dict(zip((line.name for line in network.lines), tree.fed_by_line.tolist(), strict=True))
        self._place = {
            device.id: fed_by[device.line] for device in devices if fed_by.get(device.line, -1) > 0
        }
        self._device_at = {place: device for device, place in self._place.items()}

    def bus_of_load(self, load: str) -> str | None:
        return self._bus_of_load.get(load)

    def above_bus(self, bus: str | None) -> tuple[str, ...]:
        """From the source down."""
        return self._from_source_to(self._tree.number.get(bus or "", 0))

    def down_to(self, device: str) -> tuple[str, ...]:
        """From the source down, ending with the device itself."""
        return (*self._from_source_to(self._place.get(device, 0))[:-1], device)

    def customers_behind(self, device: str) -> int | None:
        """None where the model does not count them."""
        counted = [load for load in self._network.loads if load.customers is not None]
        if not counted or device not in self._place:
            return None
        first, numbers = self._place[device], self._tree.number
        last = self._tree.last[first]
        return sum(load.customers or 0 for load in counted if first <= numbers.get(load.bus, 0) <= last)

    def _from_source_to(self, place: int) -> tuple[str, ...]:
        way = []
        while place not in self._above:
            way.append(place)
            place = self._tree.parent[place]
        devices = self._above[place]
        for place in reversed(way):
            if place in self._device_at:
                devices = (*devices, self._device_at[place])
            self._above[place] = devices
        return devices
