"""On a feeder with no load, where a three-phase fault's current is 7,967 V over a known impedance."""

import numpy as np
import pytest

from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.batches import Faults, Odds, solve_faults
from analytics.meter import Meter
from analytics.protection.devices import Device
from tests.support.networks import RADIAL, RING, factor

HEAD = Device(id="head", line="a", phase={"curve": "IEC-VI", "pickup_a": 200, "tms": 0.5})
FUSE = Device(id="fuse", line="b", fuse=[[100, 10], [10_000, 0.1]])
AMPERES = 13_800 / 3**0.5 / abs(1j + 3.5 * (0.3 + 0.4j) + 1)  # 1 ohm, halfway along b
HEAD_S = 0.5 * 13.5 / (AMPERES / 200 - 1) + 0.072


def clear(network, devices, draw=0.0, line=1, fraction=0.5, kind=("LLL", "ABC")):
    """The first device and its time, the last and its time, and the buses that go dark."""
    meters = [Meter(id=bus.name, bus=bus.name, nominal_kv=bus.nominal_kv) for bus in network.network.buses]
    response = network.response(meters, devices)
    fault = Faults(*(np.array([v]) for v in (line, FAULT_KINDS.index(kind), fraction, 1.0, 1, draw)))
    solved = solve_faults(response, Odds.of(network.statistics), fault)
    if solved.opened[0] < 0:
        return None
    first, last = (
        devices[response.path_devices.device[entry[0]]].id for entry in (solved.opened, solved.last_opened)
    )
    dark = response.path_devices.dark[response.path_devices.outage[solved.opened[0]]]
    cut = [meter.id for meter, is_dark in zip(meters, dark, strict=True) if is_dark]
    return (
        first,
        pytest.approx(solved.duration_s[0], rel=1e-3),
        last,
        pytest.approx(solved.last_shot_s[0], rel=1e-3),
        cut,
    )


def test_the_fastest_device_clears_and_the_next_backs_it_up_in_eight_percent(tmp_path):
    network = factor(tmp_path, RADIAL)
    assert clear(network, [HEAD, FUSE], draw=0.91) == ("fuse", 1000 / AMPERES, "fuse", 0, ["b2"])
    assert clear(network, [HEAD, FUSE], draw=0.93) == ("head", HEAD_S, "head", 0, ["b1", "b2", "b3"])


def test_a_device_off_the_path_or_without_curves_never_clears(tmp_path):
    assert clear(factor(tmp_path, RADIAL), [FUSE, Device(id="rated", line="a")], line=2) is None


def test_a_fast_shot_ends_a_temporary_fault_and_the_fuse_a_permanent_one(tmp_path):
    network = factor(tmp_path, RADIAL, temporary={"LLL": 0.5}, primary_failure=0)
    recloser = Device(**HEAD.model_dump() | {"reclose": {"phase": {"instantaneous_a": 200}}})
    assert clear(network, [recloser, FUSE], draw=0.49)[:4] == ("head", 0.072, "head", 0)
    assert clear(network, [recloser, FUSE], draw=0.51)[:4] == ("head", 0.072, "fuse", 1000 / AMPERES)


@pytest.mark.parametrize("kind", [("LG", "B"), ("LL", "AC"), ("LLL", "ABC")])
@pytest.mark.parametrize(("line", "fraction", "delay_s"), [(0, 0.5, 0), (0, 0.95, 0.3), (1, 0.8, 0.8)])
def test_a_distance_relay_trips_in_the_zone_that_reaches_the_fault(tmp_path, kind, line, fraction, delay_s):
    long_lines = RADIAL.replace("length=2", "length=40").replace("length=3", "length=40")
    zones = [{"reach": 0.8, "delay_s": 0}, {"reach": 1.4, "delay_s": 0.3}, {"reach": 2.5, "delay_s": 0.8}]
    relay = Device(id="21", line="a", distance=zones)
    assert clear(factor(tmp_path, long_lines), [relay], 0.0, line, fraction, kind)[1] == delay_s + 0.072


def test_a_fault_in_a_ring_lasts_until_its_slower_end_opens(tmp_path):
    ends = [
        Device(id=end, line="b", end=end, phase={"definite_s": delay_s, "pickup_a": 200}, breaker_ms=0)
        for end, delay_s in (("first", 0.1), ("second", 0.4))
    ]
    assert clear(factor(tmp_path, RING), ends) == ("second", 0.4, "second", 0, [])
