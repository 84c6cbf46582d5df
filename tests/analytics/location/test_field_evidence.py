"""Lines b and c leave one bus on the same conductor, so the meter before it cannot tell them apart."""

from dataclasses import replace

import pytest

from analytics.events import Indication, SupplyReport, Trip
from analytics.field_sensors import Indicator, OutageFeed
from analytics.location.incidents import Incident
from analytics.location.locator import locate
from analytics.meter import Meter
from analytics.protection.devices import Device
from precompute.faults.building import build_tables
from precompute.simulation.faults import Fault
from precompute.simulation.simulator import Simulator
from tests.support.locating import NOW_US, incident_of
from tests.support.networks import RADIAL, factor

LOADS = "\n".join(
    f"New Load.{bus}_{n} bus1={bus} kv=13.8 kw=20 numcust={count}"
    for bus, count in (("b2", 10), ("b3", 7))
    for n in range(4)
)
NOTHING = Incident("n", NOW_US, NOW_US, (), (), (), ())


@pytest.fixture(scope="module")
def fork(tmp_path_factory):
    network = factor(tmp_path_factory.mktemp("fork"), RADIAL.replace("Set Volt", f"{LOADS}\nSet Volt"))
    meters = [Meter(id="s", bus="s", nominal_kv=13.8)]
    relays = [Device(id=line, line=line, phase={"definite_s": 0.2, "pickup_a": 100}) for line in "bc"]
    relays.append(Device(id="head", line="a", phase={"definite_s": 0.9, "pickup_a": 100}))
    statistics = network.statistics.model_copy(update={"primary_failure": 0})
    fault = Simulator(network.model, meters, relays, statistics, seed=1).apply(
        Fault("b", 0.6, "LG", "A", 1.0), NOW_US
    )
    indicators = tuple(Indicator(id=f"fci-{line}", line=line, pickup_a=200) for line in "abc")
    tables = replace(
        build_tables(network, meters, relays), indicators=indicators, outage_feeds=(OutageFeed(id="ami"),)
    )
    return tables, fault


def located(tables, incident, flags="", gasps=(), trips=()):
    incident = replace(
        incident,
        trips=tuple(trips),
        indications=tuple(Indication(f"fci-{line}", NOW_US) for line in flags),
        supply_reports=tuple(SupplyReport("ami", NOW_US, load) for load in gasps),
    )
    return locate(tables, incident, frozenset())


def chance(location, line):
    return sum(one.probability for one in location.candidates if one.line == line)


def test_indicators_and_last_gasps_each_tell_twin_laterals_apart(fork):
    tables, incident = fork[0], incident_of(fork[1].events)
    assert 0.3 < chance(located(tables, incident), "b") < 0.7
    assert chance(located(tables, incident, flags="ab"), "b") > 0.95
    assert chance(located(tables, incident, gasps=["b2_0", "b2_3"]), "b") > 0.95


def test_one_wrong_report_is_outweighed(fork):
    tables, incident = fork[0], incident_of(fork[1].events)
    assert chance(located(tables, incident, "ac", ["b2_0", "b2_1", "b2_3"]), "b") > 0.9
    assert chance(located(tables, incident, "ab", ["b2_0", "b2_1", "b3_3", "unknown"]), "b") > 0.9


def test_a_fault_that_no_meter_saw_is_located_with_its_device_and_customers(fork):
    location = located(fork[0], NOTHING, "ac", ["b3_0", "b3_1"])
    assert (location.zone, location.zone_km, location.point.line) == (("c",), 5.0, "c")
    assert (location.feeder, location.devices[0].id, location.customers) == ("head", "c", 28)


def test_a_relays_current_alone_bounds_the_distance(fork):
    # A bolted fault to ground at the end of b draws 7967 V / |j1 + 5 km · (0.37 + j0.8) Ω/km| = 1,500 A.
    near = located(fork[0], NOTHING, trips=[Trip("b", NOW_US, (2500, 4, 4), lockout=True)])
    assert (near.point.line, near.fault_type, near.phases) == ("b", "LG", "A")
    assert near.point.fraction < 0.35
    assert near.current_a == pytest.approx(2500, rel=0.05)


def test_a_relays_wrong_current_is_left_out(fork):
    location = located(
        fork[0], incident_of(fork[1].events), trips=[Trip("b", NOW_US + 272_000, (5, 9000, 5))]
    )
    assert (location.point.line, location.phases) == ("b", "A")
    assert "relay_left_out" in [note.kind for note in location.notes]
