"""Every fault here is solved by OpenDSS, on the demo network unless another is named."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from analytics.events import Event, Trip
from analytics.instants import DAY_US
from analytics.location.incidents import find_incidents
from analytics.location.likelihood import score_strata
from analytics.location.locator import locate
from analytics.location.priming import prime
from analytics.location.results import Unlocated
from analytics.location.shots import is_dark
from analytics.meter import Meter
from analytics.protection.devices import Device
from precompute.faults.building import Sampling, build_tables
from precompute.network.opendss import compile_model
from precompute.simulation.circuit import Circuit
from precompute.simulation.faults import Fault
from precompute.simulation.metering import phasors_at
from precompute.simulation.mismatch import Mismatch
from precompute.simulation.simulator import Simulator
from tests.support.location_scores import WEAKER, Scenario, score, with_head_currents
from tests.support.networks import RADIAL, RING, demo_network, demo_simulator, demo_site, demo_tables, factor
from tests.support.untidy_reports import UNTIDY
from tests.support.words import said

NOW_US = 20_000 * DAY_US
TIDY = Scenario("tidy")


def seen_faults(simulator, count=100):
    return [fault for _ in range(count) if (fault := simulator.next_fault(NOW_US)).events]


@cache
def demo_faults():
    return seen_faults(demo_simulator(seed=11))


def located(events, tables=None, alive=None, trips=(), method="joint"):
    tables = tables or demo_tables()
    (incident,) = find_incidents("n", events, trips)
    return locate(
        tables, incident, frozenset(m.id for m in tables.meters) if alive is None else alive, method
    )


def staged(simulator, fault):
    return next(f for _ in range(50) if (f := simulator.apply(fault, NOW_US)).style == "staged")


def probability(location, line):
    return sum(candidate.probability for candidate in location.candidates if candidate.line == line)


def test_probabilities_are_honest():
    result = score(demo_tables(), demo_faults(), TIDY)
    assert result.first / result.faults > 0.75
    assert result.first / result.faults == pytest.approx(np.mean(result.claimed), abs=0.08)
    assert result.covered / result.faults >= 0.9
    assert np.mean(result.zones) < 3
    assert result.split == 0


@pytest.mark.parametrize("condition", UNTIDY)
def test_untidy_messages_still_give_an_honest_zone(condition):
    result = score(demo_tables(), demo_faults(), Scenario("untidy", condition=condition))
    assert result.covered / result.faults > 0.85
    assert result.first / result.faults > 0.55


def test_the_zone_holds_when_the_network_differs_from_its_model():
    simulator = demo_simulator(12, mismatch=Mismatch(length_error=0.05, source_impedance_factor=WEAKER))
    result = score(demo_tables(), seen_faults(simulator), TIDY)
    assert result.covered / result.faults >= 0.88


def test_single_phase_meters_locate_whether_or_not_the_site_says_so():
    site = demo_site()
    meters = [
        m.model_copy(update={"phases": "ABC"[i % 3]}) if i % 2 else m for i, m in enumerate(site.meters)
    ]
    faults = seen_faults(demo_simulator(13, meters), 60)
    for tables in (build_tables(demo_network(), meters, site.protection, Sampling(1)), demo_tables()):
        result = score(tables, faults, TIDY)
        assert result.covered / result.faults > 0.88


def test_a_site_without_protection_locates_from_voltages_alone():
    result = score(build_tables(demo_network(), demo_site().meters, (), Sampling(1)), demo_faults(), TIDY)
    assert result.first / result.faults > 0.65
    assert result.covered / result.faults > 0.9


def test_without_protection_an_outage_alone_still_names_its_feeder():
    tables = build_tables(demo_network(), demo_site().meters, (), Sampling(1))
    location = located(
        [Event(meter, NOW_US, 5000, (0, 0, 0)) for meter in ("west-mid", "dairy", "west-end")], tables
    )
    assert all(line.startswith("west") for line in location.zone)
    assert location.candidates[0].probability < 0.2


def test_currents_and_angles_narrow_the_zone():
    meters = with_head_currents(demo_site(), demo_network())
    tables = build_tables(demo_network(), meters, demo_site().protection, Sampling(1))
    faults = seen_faults(demo_simulator(14, meters, angles=True), 80)

    def without(*names):
        blank = dict.fromkeys(names, (None, None, None))
        stripped = [replace(f, events=[replace(e, **blank) for e in f.events]) for f in faults]
        return score(tables, stripped, TIDY)

    results = [without("current_a", "angle_jump_deg"), without("angle_jump_deg"), without()]
    assert np.mean(results[0].claimed) < np.mean(results[1].claimed) < np.mean(results[2].claimed)
    assert results[2].covered / results[2].faults >= 0.9


def test_the_location_describes_the_fault_and_shows_its_working():
    fault = staged(demo_simulator(1), Fault("east5", 0.5, "LG", "B", 2.0))
    location = located(fault.events)
    best, network = location.candidates[0], demo_tables().network
    line = next(line for line in network.lines if line.name == "east5")
    ends = [network.bus_named[line.bus1], network.bus_named[line.bus2]]
    assert (best.line, location.fault_type, location.phases) == ("east5", "LG", "B")
    assert location.cleared_by == fault.cleared_by == location.clearings[0].device
    assert location.resistance_ohm == pytest.approx(2.0, rel=0.15)
    assert location.current_a == pytest.approx(fault.current_a, rel=0.06)
    assert best.distance_km == pytest.approx(np.mean([bus.distance_km for bus in ends]), abs=0.2)
    assert (best.x, best.y) == pytest.approx(np.mean([(bus.x, bus.y) for bus in ends], axis=0), abs=0.003)
    errors = [check.measured_pu - check.expected_pu for check in location.voltages if check.measured_pu]
    assert len(errors) >= 9
    assert np.abs(errors).max() < 0.02


def test_a_wrong_meter_is_named_and_left_out():
    events = staged(demo_simulator(1), Fault("east5", 0.5, "LG", "B", 2.0)).events
    wrong = [replace(e, voltage_pu=(0.3, 0.9, 0.7)) if e.meter == "north-end" else e for e in events]
    location = located(wrong)
    assert location.candidates[0].line == "east5"
    assert 'Meter "north-end" disagrees with the others and was left out.' in map(said, location.notes)


@pytest.fixture
def fork(tmp_path):
    """Lines b and c leave one bus on the same conductor, so no meter before it can tell them apart."""
    network = factor(tmp_path, RADIAL)
    meters = [Meter(id=bus, bus=bus, nominal_kv=13.8) for bus in ("s", "b1", "b2")]
    relays = [Device(id=line, line=line, phase={"definite_s": 0.2, "pickup_a": 100}) for line in "bc"]
    simulator = Simulator(network.model, meters, relays, network.statistics, seed=1)
    fault = staged(simulator, Fault("b", 0.6, "LG", "A", 1.0))
    return build_tables(network, meters, relays, Sampling(1)), [e for e in fault.events if e.meter != "b2"]


def test_a_meter_that_is_not_known_to_be_alive_is_no_evidence(fork):
    tables, events = fork
    assert 0.3 < probability(located(events, tables, alive=frozenset()), "b") < 0.7
    # A fault on c would have made b2 report a sag. One on b has cut it off, and its report may be to come.
    assert probability(located(events, tables, alive=frozenset(["b2"])), "b") > 0.85


@pytest.mark.parametrize("line", ["b", "c"])
def test_a_trip_message_tells_laterals_apart(fork, line):
    tables, events = fork
    location = located(events, tables, frozenset(), trips=[Trip(line, NOW_US + 272_000)])
    assert probability(location, line) > 0.95
    assert location.cleared_by == line


@pytest.mark.parametrize("line", ["b", "c"])
def test_the_shot_after_a_reclosure_tells_a_fused_lateral_from_its_twin(tmp_path, line):
    network = factor(tmp_path, RADIAL, primary_failure=0)
    meters = [Meter(id="s", bus="s", nominal_kv=13.8)]
    slow, fast = {"definite_s": 1.0, "pickup_a": 100}, {"phase": {"instantaneous_a": 100}}
    devices = [
        Device(id="recloser", line="a", phase=slow, reclose=fast),
        Device(id="fuse", line="b", fuse=[[100, 0.4], [9000, 0.3]]),
    ]
    simulator = Simulator(network.model, meters, devices, network.statistics, seed=1)
    fault = simulator.apply(Fault(line, 0.4, "LL", "AB", 0.5), NOW_US)
    tables = build_tables(network, meters, devices, Sampling(1))
    location = located(fault.events, tables)
    assert probability(location, line) > probability(located(fault.events[:1], tables), line) + 0.2
    assert location.cleared_by == {"b": "fuse", "c": "recloser"}[line]


def test_a_meshed_network_is_located(tmp_path):
    network = factor(tmp_path, RING)
    meters = [Meter(id=bus, bus=bus, nominal_kv=69) for bus in ("s", "b1", "b2")]
    zones = [{"reach": 0.8, "delay_s": 0}, {"reach": 1.5, "delay_s": 0.3}]
    backup = {"curve": "IEC-NI", "pickup_a": 100, "tms": 0.3}
    relays = [
        Device(id=n + end, line=n, end=end, distance=zones, ground=backup)
        for n in "abc"
        for end in ("first", "second")
    ]
    faults = seen_faults(Simulator(network.model, meters, relays, network.statistics, seed=2), 50)
    result = score(build_tables(network, meters, relays, Sampling(1)), faults, TIDY)
    assert result.first / result.faults > 0.88


def disturbed(command, duration_ms):
    """What the demo's meters report while an OpenDSS command holds."""
    engine, meters = compile_model(demo_site().network.model), demo_site().meters
    circuit = Circuit(engine, "demo")
    circuit.settle(np.full(circuit.load_count, 0.6))
    before = [tuple(np.abs(phasors_at(circuit, meter).voltage_pu).tolist()) for meter in meters]
    engine.Text.Command(command)
    engine.Solution.Solve()
    during = [tuple(np.abs(phasors_at(circuit, meter).voltage_pu).tolist()) for meter in meters]
    events = [
        Event(m.id, NOW_US, duration_ms, *pair) for m, *pair in zip(meters, during, before, strict=True)
    ]
    return [event for event in events if min(event.voltage_pu) < 0.9]


@pytest.mark.parametrize(
    ("command", "duration_ms", "reason"),
    [
        ("New Load.motor bus1=e19 kv=13.8 kw=900 kvar=3000 model=2", 3000, "motor start"),
        ("New Load.motor bus1=pumps kv=0.38 kw=300 kvar=900 model=2", 1500, "may be a load"),
        ("Edit Vsource.source pu=0.6", 120, "upstream"),
        ("New Fault.f bus1=hv.1 r=9", 90, "outside the model"),
    ],
)
def test_a_sag_that_no_fault_in_the_model_explains_gets_a_reason(command, duration_ms, reason):
    answer = located(disturbed(command, duration_ms))
    assert isinstance(answer, Unlocated)
    assert reason in said(answer.reason)


def test_voltages_that_contradict_each_other_get_no_location():
    voltages = {"substation": (0.3, 1, 1), "east-mid": (1, 0.5, 1), "west-end": (1, 1.4, 0.2)}
    answer = located([Event(meter, NOW_US, 200, v, (1, 1, 1)) for meter, v in voltages.items()])
    assert said(answer.reason).startswith("No fault in the model gives these voltages")


def test_a_balanced_swell_is_not_called_a_motor_start():
    assert "motor" not in said(located([Event("east-mid", NOW_US, 900, (1.2, 1.2, 1.2))]).reason)


def test_priming_compiles_the_very_loop_that_real_tables_use():
    prime()
    located(demo_faults()[0].events)
    assert len(score_strata.dispatcher.signatures) == 1


def test_the_cell_rule_keeps_the_true_line_among_those_common_to_all_cells():
    faults = [f for f in demo_faults() if not any(map(is_dark, f.events))]
    answers = [(f, located(f.events, method="cells")) for f in faults]
    listed = [
        f.fault.line in [c.line for c in a.candidates] for f, a in answers if not isinstance(a, Unlocated)
    ]
    assert sum(listed) > 0.85 * len(faults)
