import json
import math
from collections import Counter
from datetime import datetime

import numpy as np
import pytest

from analytics.errors import InputError
from analytics.fault_statistics import FaultStatistics
from analytics.meter import Meter
from analytics.protection.devices import Device
from precompute.simulation.faults import Fault
from precompute.simulation.mismatch import Mismatch
from precompute.simulation.simulator import Simulator
from service.site.loading import load_site
from tests.support.shared import shared

# No loads and no coupling, so that each phase is a voltage divider.
SOURCE_OHM, LINE_OHM, PHASE_V = 2j, 4 + 4j, 13800 / math.sqrt(3)
WIRE = "r1=0.8 x1=0.8 r0=0.8 x0=0.8 c1=0 c0=0 length=5 units=km"
RADIAL = f"""
New Circuit.t bus1=s basekv=13.8 r1=0 x1=2 r0=0 x0=2
New Line.first bus1=s bus2=a {WIRE}
New Line.second bus1=a bus2=b {WIRE}
New Line.spur bus1=b.2 bus2=c.2 phases=1 {WIRE}
"""
METERS = [Meter(id="head", bus="s", nominal_kv=13.8, line="first"), Meter(id="end", bus="b", nominal_kv=13.8)]


def relay(name, line, delay_s, **more):
    return Device(id=name, line=line, phase={"definite_s": delay_s, "pickup_a": 100}, **more)


BREAKER = relay("breaker", "first", 0.9)
FAST = {"phase": {"definite_s": 0.028, "pickup_a": 100}, "fast_shots": 2, "dead_time_s": 2}
RECLOSER = relay("recloser", "second", 0.428, reclose=FAST)
FUSE = Device(id="fuse", line="spur", fuse=((50, 0.25), (5000, 0.25)))


@pytest.fixture
def simulator(tmp_path):
    def build(devices=(BREAKER,), meters=METERS, model=RADIAL, seed=1, faults=None, **options):
        path = tmp_path / "model.dss"
        path.write_text(f"{model}\nSet VoltageBases=[13.8]\nCalcVoltageBases")
        statistics = FaultStatistics(**{"primary_failure": 0, **(faults or {})})
        return Simulator(path, meters, devices, statistics, seed=seed, **options)

    return build


def openings(simulated):
    return [[(o.device.id, round(o.after_s, 3)) for o in shot.openings] for shot in simulated.shots]


@pytest.mark.parametrize(
    ("fault_type", "phases", "volts", "conductors"),
    [("LG", "B", PHASE_V, 1), ("LLG", "AC", PHASE_V, 1), ("LLL", "ABC", PHASE_V, 1), ("LL", "BC", 13800, 2)],
)
def test_the_current_is_that_of_the_impedance_up_to_the_point(
    simulator, fault_type, phases, volts, conductors
):
    simulated = simulator().apply(Fault("second", 0.25, fault_type, phases, 3), 0)
    assert simulated.current_a == pytest.approx(
        volts / abs(conductors * (SOURCE_OHM + 1.25 * LINE_OHM) + 3), rel=1e-4
    )


def test_a_meter_reports_the_divider_s_voltage_current_and_angle_jump(simulator):
    beyond_ohm = 0.25 * LINE_OHM + 1
    simulated = simulator(angles=True).apply(Fault("first", 0.25, "LG", "B", 1), 0)
    (head,) = [event for event in simulated.events if event.meter == "head"]
    ratio = beyond_ohm / (beyond_ohm + SOURCE_OHM)
    assert head.voltage_pu == pytest.approx((1, abs(ratio), 1), abs=0.012)
    assert head.angle_jump_deg == pytest.approx((0, np.angle(ratio, deg=True), 0), abs=2)
    assert head.current_a == pytest.approx((0, PHASE_V / abs(beyond_ohm + SOURCE_OHM), 0), rel=0.04, abs=0.1)
    assert head.duration_ms == pytest.approx(972, rel=0.15)


@pytest.mark.parametrize("trigger", [True, False])
def test_a_rise_in_current_can_trigger_a_meter_whose_voltage_stays_in_band(simulator, trigger):
    simulated = simulator([FUSE], current_trigger=trigger).apply(Fault("spur", 0.9, "LG", "B", 20), 0)
    assert ("head" in {event.meter for event in simulated.events}) == trigger


def test_a_fault_leaves_nothing_behind_in_the_circuit(simulator):
    network, fault = simulator(), Fault("first", 0.5, "LG", "A", 3)
    before_a = network.apply(fault, 0).current_a
    for _ in range(30):
        network.next_fault(0)
    assert network.apply(fault, 0).current_a == pytest.approx(before_a, rel=1e-6)


@pytest.mark.parametrize(
    ("line", "temporary", "expected"),
    [
        ("second", True, [("recloser", 0.1)]),
        ("second", False, [("recloser", 0.1), ("recloser", 0.1), ("recloser", 0.5)]),
        ("spur", True, [("recloser", 0.1)]),
        ("spur", False, [("recloser", 0.1), ("recloser", 0.1), ("fuse", 0.25)]),
    ],
)
def test_fast_shots_save_the_fuse_from_a_temporary_fault_only(simulator, line, temporary, expected):
    simulated = simulator([BREAKER, RECLOSER, FUSE]).apply(Fault(line, 0.5, "LG", "B", 1, temporary), 0)
    assert openings(simulated) == [[opening] for opening in expected]
    trips_ms = [100, 2200, 4700][: sum(name == "recloser" for name, _ in expected)]
    assert [trip.time_us for trip in simulated.trips] == [1000 * ms for ms in trips_ms]


def test_the_backup_clears_when_the_primary_fails_unless_there_is_none(simulator):
    network = simulator([BREAKER, FUSE], faults={"primary_failure": 1})
    assert [network.apply(Fault(line, 0.5, "LG", "B", 1), 0).cleared_by for line in ("spur", "first")] == [
        "breaker"
    ] * 2


def test_a_ring_is_cleared_from_both_ends_each_in_its_own_distance_zone(simulator):
    zones = [{"reach": 0.8, "delay_s": 0}, {"reach": 1.5, "delay_s": 0.3}]
    devices = [Device(id=end, line="second", end=end, distance=zones) for end in ("first", "second")]
    ring = simulator(devices, model=f"{RADIAL}New Line.back bus1=s bus2=b {WIRE}")
    simulated = ring.apply(Fault("second", 0.1, "LG", "A", 0.01), 0)
    assert openings(simulated) == [[("first", 0.072), ("second", 0.372)]]
    assert simulated.current_a == pytest.approx(PHASE_V / abs(SOURCE_OHM + 1.9 * LINE_OHM + 0.01), rel=1e-3)


def test_a_meter_behind_the_breaker_reports_in_two_stages_or_in_one(simulator):
    network, styles = simulator(), Counter()
    for _ in range(200):
        simulated = network.apply(Fault("first", 0.5, "LG", "A", 3), 0)
        *sags, dark = [event for event in simulated.events if event.meter == "end"]
        assert max(dark.voltage_pu) <= 0.02
        assert len(sags) == (simulated.style == "staged")
        assert all(abs(sag.end_us - dark.start_us) < 1000 for sag in sags)
        styles[simulated.style] += 1
    assert styles["staged"] / 200 == pytest.approx(0.7, abs=0.1)


def test_a_meter_gives_only_its_own_phases_and_a_delta_one_gives_line_voltages(simulator):
    meters = [
        Meter(id="one", bus="a", nominal_kv=13.8, phases="A"),
        Meter(id="quiet", bus="a", nominal_kv=13.8, phases="B"),
        Meter(id="delta", bus="a", nominal_kv=13.8, wiring="delta"),
    ]
    simulated = simulator([], meters).apply(Fault("first", 0.5, "LG", "A", 0.001), 0)
    assert {event.meter: event.voltage_pu for event in simulated.events} == {
        "one": pytest.approx((0, None, None), abs=0.01),
        "delta": pytest.approx((3**-0.5, 1, 3**-0.5), abs=0.012),
    }
    assert simulated.cleared_by is None


def test_faults_follow_the_site_s_rates_odds_and_resistance(simulator):
    statistics = {"lines": {"first": 0, "spur": 1.5}, "resistance_ohm": {"mean": 5, "std": 1}}
    network = simulator(faults=statistics)
    faults = [network.next_fault(0).fault for _ in range(800)]
    on_spur = [fault for fault in faults if fault.line == "spur"]
    elsewhere = [fault for fault in faults if fault.line != "spur"]
    assert len(on_spur) / 800 == pytest.approx(1.5 / (1.5 + 0.5), abs=0.05)
    assert {(fault.fault_type, fault.phases) for fault in on_spur} == {("LG", "B")}
    assert {fault.line for fault in elsewhere} == {"second"}
    assert np.mean([fault.fault_type == "LG" for fault in elsewhere]) == pytest.approx(0.8, abs=0.08)
    assert np.mean([fault.resistance_ohm for fault in faults]) == pytest.approx(5, abs=0.15)


def test_a_seed_gives_the_same_faults_whatever_measures_them(simulator):
    def faults(**options):
        network = simulator(**options)
        return [network.next_fault(0) for _ in range(10)]

    assert faults() == faults() != faults(seed=2)
    assert [f.fault for f in faults()] == [f.fault for f in faults(meters=METERS[:1], angles=True)]


def test_protection_that_clears_nothing_is_reported(simulator):
    with pytest.raises(InputError, match="check its pickups"):
        simulator([relay("slow", "first", 11)]).next_fault(0)


def test_a_weaker_source_and_longer_lines_lower_the_current_as_their_impedances_say(simulator):
    network = simulator(mismatch=Mismatch(length_factor=1.2, source_impedance_factor=1.15))
    expected_a = PHASE_V / abs(1.15 * SOURCE_OHM + 1.2 * 1.5 * LINE_OHM + 1)
    assert network.apply(Fault("second", 0.5, "LG", "A", 1), 0).current_a == pytest.approx(
        expected_a, rel=1e-4
    )


def test_each_line_has_its_own_length_error(simulator):
    fault = Fault("second", 0.5, "LG", "A", 1)
    found = {simulator(seed=seed, mismatch=Mismatch(0.05)).apply(fault, 0).current_a for seed in range(20)}
    lengths = [first + second / 2 for first in (1.05, 0.95) for second in (1.05, 0.95)]
    expected_a = [PHASE_V / abs(SOURCE_OHM + length * LINE_OHM + 1) for length in lengths]
    assert sorted({round(a, 1) for a in found}) == pytest.approx(sorted(expected_a), abs=0.1)


def test_a_line_given_by_its_geometry_is_split_and_stretched_like_any_other(simulator):
    def current_a(length_m, fraction, **options):
        model = f"""New Circuit.t bus1=s basekv=13.8
        New WireData.w gmrac=0.007 diam=0.018 rac=0.0002 runits=m gmrunits=m radunits=m
        New LineGeometry.g nconds=2 nphases=1 reduce=yes
        ~ cond=1 wire=w x=0 h=10 units=m
        ~ cond=2 wire=w x=0 h=8 units=m
        New Line.first bus1=s.1 bus2=a.1 geometry=g length={length_m} units=m"""
        network = simulator(meters=METERS[:1], model=model, **options)
        return network.apply(Fault("first", fraction, "LG", "A", 1), 0).current_a

    assert current_a(2000, 0.5, mismatch=Mismatch(length_factor=2)) == pytest.approx(
        current_a(8000, 0.25), rel=1e-3
    )


@pytest.mark.parametrize("name", ["rural", "ieee13", "ieee34", "ieee123"])
def test_the_reference_faults_give_the_reference_events(name):
    site = load_site(shared(f"networks/{name}/site.toml"))
    statistics = site.faults.model_copy(update={"primary_failure": 0})
    network = Simulator(site.network.model, site.meters, site.protection, statistics, seed=1)
    truths, events = (
        [json.loads(line) for line in shared(f"cases/{name}.{kind}.jsonl").read_text().splitlines()]
        for kind in ("truth", "events")
    )
    errors_pu, same_device = [], []
    for truth in truths[:100]:
        fault = Fault(*(truth[key] for key in ("line", "fraction", "type", "phases", "resistance_ohm")))
        simulated = network.apply(fault, 0)
        if simulated is None:
            continue
        same_device.append(simulated.cleared_by == truth["cleared_by"])
        ours = {e.meter: e for e in simulated.events if max(filter(None, e.voltage_pu), default=0) > 0.02}
        for event in events:
            apart = datetime.fromisoformat(event["start"]) - datetime.fromisoformat(truth["start"])
            if (
                abs(apart.total_seconds()) < 1
                and event["meter"] in ours
                and max(event["voltage_pu"].values()) > 0.02
            ):
                mine = ours[event["meter"]]
                errors_pu += [
                    pu / event["prefault_pu"][phase] - mine.voltage_pu[index] / mine.prefault_pu[index]
                    for phase, pu in event["voltage_pu"].items()
                    for index in ["ABC".index(phase)]
                ]
    assert np.mean(same_device) > 0.85
    assert len(errors_pu) > 300
    assert np.median(np.abs(errors_pu)) < 0.006  # the loads differ, and so does the noise
