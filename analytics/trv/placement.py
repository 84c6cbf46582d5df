"""Whether a rating fits the place where its device sits."""

from collections.abc import Sequence

from analytics.network_map import NetworkMap
from analytics.protection.devices import Device

_BASE_ROUNDING = 1.001


def rating_problems(network: NetworkMap, devices: Sequence[Device]) -> list[str]:
    """Every rating below its network's voltage. A device on a line that the map lacks is passed over."""
    bus_kv = {bus.name: bus.nominal_kv for bus in network.buses}
    line_kv = {line.name: bus_kv[line.bus1] for line in network.lines}
    return [
        f'protection "{device.id}": its rated voltage, {rated_kv:g} kV, is below the network\'s '
        f'{line_kv[device.line]:.4g} kV on line "{device.line}"; correct rating.voltage_kv or the line'
        for device in devices
        if device.rating
        and (rated_kv := device.rating.voltage_kv)
        and rated_kv * _BASE_ROUNDING < line_kv.get(device.line, 0)
    ]
