"""The fuses, breakers and reclosers of a traced network. The base has links, and no relay settings."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from analytics.protection.devices import Device, Overcurrent, Reclosing
from analytics.protection.fuse_links import link_name, nearest_link, rating_of
from precompute.bdgd.codes import NO_LINK
from precompute.bdgd.demand import Demand
from precompute.bdgd.equipment import Switch
from precompute.bdgd.findings import Findings
from precompute.bdgd.tracing import TracedNetwork
from precompute.network.engines import Engine

_PICKUP_OVER_MEAN_LOAD = 2.0
_LEAST_PHASE_A, _LEAST_GROUND_A = 100, 25
_GROUND_SHARE = 0.15
_DIAL_STEP = 0.1


@dataclass(frozen=True, slots=True)
class PlacedDevice:
    device: Device
    switch: Switch
    customers: int
    """Those that it cuts off."""


def protective_devices(
    network: TracedNetwork, loads: Sequence[Demand], solved: Engine, findings: Findings
) -> Iterator[PlacedDevice]:
    """`solved` is the written model's load flow, from which the pickups are chosen."""
    customers: Counter[str] = Counter()
    for load in loads:
        customers[load.transformer.bus1 if load.transformer else load.bus] += load.customers
    relays_below: Counter[str] = Counter()
    for bus, branch in reversed(network.upstream.items()):
        customers[branch.bus1] += customers[bus]
        has_relay = isinstance(branch, Switch) and branch.kind in ("breaker", "recloser")
        relays_below[branch.bus1] = max(relays_below[branch.bus1], relays_below[bus] + has_relay)
    for switch in network.equipment.switches:
        feeds = network.upstream.get(switch.bus2) is switch
        device = None
        if switch.kind == "fuse" and switch.link not in NO_LINK:
            device = _fuse(switch, findings)
        elif switch.kind in ("breaker", "recloser"):
            findings.add("bdgd_relays", switch.name)
            device = _relay(switch, solved, relays_below[switch.bus2] if feeds else 0)
        elif switch.kind == "sectionaliser":
            findings.add("bdgd_sectionalisers", switch.name)
        elif switch.kind == "fuse" and switch.closed:
            findings.add("bdgd_no_link", switch.name)
        if device is not None:
            yield PlacedDevice(device, switch, customers[switch.bus2] if feeds else 0)


def _fuse(switch: Switch, findings: Findings) -> Device | None:
    if name := link_name(switch.link):
        return Device(id=switch.name, line=switch.name, fuse=name)
    rating = rating_of(switch.link)
    if rating is None:
        findings.add("bdgd_dropped_links", switch.name, code=switch.link)
        return None
    name = nearest_link(rating[0], rating[1] if rating[1] in ("T", "H") else "K")
    findings.add("bdgd_other_link", switch.name, code=switch.link, taken=name)
    return Device(id=switch.name, line=switch.name, fuse=name, assumed=True)


def _relay(switch: Switch, solved: Engine, relays_below: int) -> Device:
    """Usual settings: pickups above the load, and one step of the dial for each relay further out."""
    solved.Circuit.SetActiveElement(f"line.{switch.name}")
    parts = solved.CktElement.Currents()
    currents_a = [complex(*parts[2 * n : 2 * n + 2]) for n in range(len(switch.phases))]
    phase_a = max(_LEAST_PHASE_A, _rounded_up(_PICKUP_OVER_MEAN_LOAD * max(map(abs, currents_a))))
    residual_a = _PICKUP_OVER_MEAN_LOAD * abs(sum(currents_a))
    ground_a = max(_LEAST_GROUND_A, _rounded_up(max(_GROUND_SHARE * phase_a, residual_a)))
    tms = round(_DIAL_STEP * (1 + relays_below), 2)
    fast = Reclosing(
        phase=Overcurrent(pickup_a=phase_a, definite_s=0.03),
        ground=Overcurrent(pickup_a=ground_a, definite_s=0.03),
    )
    return Device(
        id=switch.name,
        line=switch.name,
        phase=Overcurrent(curve="IEC-VI", pickup_a=phase_a, tms=tms),
        ground=Overcurrent(curve="IEC-NI", pickup_a=ground_a, tms=round(2 * tms, 2)),
        reclose=fast if switch.kind == "recloser" else None,
        assumed=True,
    )


def _rounded_up(current_a: float) -> int:
    return 10 * math.ceil(current_a / 10)
