"""Currents and recovery voltages at power frequency, against faults solved by OpenDSS."""

import numpy as np
import pytest

from analytics.errors import InputError
from analytics.protection.devices import Device
from analytics.trv.rating import Rating
from precompute.network.reading import read_map
from precompute.trv.duties import left_out
from precompute.trv.study import read_feeders, study_devices
from service.site.loading import load_site
from tests.support.rated_feeder import MODEL, largest_current_ka, opendss, write_site
from tests.support.shared import shared
from tests.support.words import said

RATING = Rating(voltage_kv=38, interrupting_ka=25)


def model_in(folder, text=MODEL):
    return write_site(folder, text).with_name("small.dss")


def feeder_at(model, line, end="first"):
    return read_feeders(model, [Device(id="d", line=line, end=end)])["d"]


def ungrounded_fault_ka(model, bus):
    engine = opendss(model, f"new fault.f phases=3 bus1={bus}.1.2.3 bus2=star.1.1.1 r=1e-7")
    return largest_current_ka(engine, "fault.f")


def terminal_ka(model, line, end="first"):
    (study,) = study_devices(model, [Device(id="d", line=line, end=end, rating=RATING)])
    return study.duties[0].verdict.fault_ka


@pytest.mark.parametrize(
    ("line", "end", "bus"), [("l1", "first", "mv"), ("l3", "first", "b2"), ("l3", "second", "b3")]
)
def test_the_terminal_current_agrees_with_opendss(line, end, bus, tmp_path):
    model = model_in(tmp_path)
    assert terminal_ka(model, line, end) == pytest.approx(ungrounded_fault_ka(model, bus), rel=0.02)


@pytest.mark.parametrize("network", ["rural", "ieee13", "ieee34", "ieee123"])
def test_the_terminal_current_agrees_with_opendss_on_the_reference_networks(network):
    site = load_site(shared(f"networks/{network}/site.toml"))
    first_bus = {line.name: line.bus1 for line in read_map(site.network.model).lines}
    relays = [device for device in site.protection if device.fuse is None]
    for device, feeder in zip(relays, read_feeders(site.network.model, relays).values(), strict=True):
        expected_ka = ungrounded_fault_ka(site.network.model, first_bus[device.line])
        assert feeder.source.bolted_ka("LLL", feeder.phase_kv) == pytest.approx(expected_ka, rel=0.02)


FAULTS = {
    "LG": "phases=1 bus1=b4.1",
    "LL": "phases=1 bus1=b4.1 bus2=b4.2",
    "LLG": "phases=2 bus1=b4.1.2",
    "LLL": "phases=3 bus1=b4.1.2.3 bus2=star.1.1.1",
}


@pytest.mark.parametrize("fault_type", FAULTS)
def test_each_fault_type_has_opendss_current_and_recovery_voltage(fault_type, tmp_path):
    unloaded = "\n".join(line for line in MODEL.splitlines() if not line.startswith("New Load"))
    model = model_in(tmp_path, unloaded.replace("c1=9 c0=4.5", "c1=0.001 c0=0.001"))
    feeder = feeder_at(model, "l3")
    (stretch,) = (stretch for stretch in feeder.stretches if stretch.line == "l4")
    loop = feeder.source + stretch.impedance_at(5.0)
    fault = f"new fault.f {FAULTS[fault_type]} r=1e-5"
    expected_ka = largest_current_ka(opendss(model, fault), "line.l3")
    assert loop.bolted_ka(fault_type, feeder.phase_kv) == pytest.approx(expected_ka, rel=0.02)
    if fault_type != "LL":  # whose two poles clear together, and leave the line floating
        across_kv = max(pole_kv(model, fault, pole) for pole in ((1,) if fault_type == "LG" else (1, 2)))
        assert loop.pole_factor(fault_type) * feeder.phase_kv == pytest.approx(across_kv, rel=0.02)


def pole_kv(model, fault, pole):
    """Across one open pole of a switch at the start of l3."""
    engine = opendss(
        model,
        "new line.pole bus1=b2 bus2=past switch=yes",
        "edit line.l3 bus1=past",
        fault,
        f"open line.pole 1 {pole}",
    )
    volts = []
    for bus in ("b2", "past"):
        engine.Circuit.SetActiveBus(bus)
        volts.append(np.array(engine.Bus.Voltages()).view(complex)[pole - 1])
    return abs(volts[0] - volts[1]) / 1000


def test_a_device_feeds_what_lies_past_it_at_its_own_voltage(tmp_path):
    model = model_in(tmp_path)
    starts_km = {stretch.line: stretch.start_km for stretch in feeder_at(model, "l1").stretches}
    assert starts_km == {"l1": 0, "l2": 1.5, "tap": 1.5, "l3": 4, "l4": 6}
    assert [stretch.line for stretch in feeder_at(model, "l3", "second").stretches] == ["l4"]


def test_a_line_written_backwards_is_still_fed_from_the_source(tmp_path):
    model = model_in(tmp_path, MODEL.replace("bus1=b2 bus2=b3", "bus1=b3 bus2=b2"))
    assert terminal_ka(model, "l3", "second") == pytest.approx(ungrounded_fault_ka(model, "b2"), rel=0.02)


def test_in_a_ring_a_device_breaks_only_what_comes_from_behind_it(tmp_path):
    tie = "New Line.tie bus1=mv bus2=b4 linecode=wire length=2 units=km\nSet VoltageBases"
    ring = model_in(tmp_path / "ring", MODEL.replace("Set VoltageBases", tie))
    radial = model_in(tmp_path / "radial")
    assert terminal_ka(ring, "l3") == pytest.approx(ungrounded_fault_ka(radial, "b2"), rel=0.02)


def test_faults_that_cannot_happen_are_left_out_with_the_reason(tmp_path):
    model = model_in(tmp_path / "grounded")
    isolated = model_in(
        tmp_path / "isolated",
        MODEL.replace("[hv mv] conns=[delta wye]", "[hv mv] conns=[delta delta]").replace("New Load.d", "! "),
    )
    assert "only phase B" in said(left_out(feeder_at(model, "tap"))["terminal"])
    assert "no length of line" in said(left_out(feeder_at(model, "l4", "second"))["short-line"])
    assert "not grounded" in said(left_out(feeder_at(isolated, "l1"))["short-line"])
    (study,) = study_devices(isolated, [Device(id="d", line="l1", rating=RATING)])
    assert [duty.verdict.fault for duty in study.duties] == ["terminal"]


def test_a_rating_below_the_networks_voltage_is_refused(tmp_path):
    model = model_in(tmp_path, MODEL.replace("13.8", "23").replace("7.97", "13.28"))
    with pytest.raises(InputError, match='"d": its rated voltage, 15 kV, is below the network\'s 23 kV'):
        study_devices(model, [Device(id="d", line="l1", rating=Rating(voltage_kv=15, interrupting_ka=16))])
