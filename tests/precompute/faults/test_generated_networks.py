"""Any network that OpenDSS solves gives its voltages and currents, in any state of the switches."""

import random

import numpy as np
import pytest
import tomlkit

from analytics.events import Event
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.batches import solve_faults
from analytics.faults.strata import draw_faults
from analytics.location.incidents import find_incidents
from analytics.location.locator import locate
from precompute.loadflow.fuzzy import fuzzy_load_flow
from precompute.simulation.simulator import Simulator
from service.site.loading import check_site, load_site
from service.site.tables import open_tables
from service.site.trv_studies import open_study
from tests.support.command import sagwatch_json
from tests.support.generated_networks import generate
from tests.support.networks import write_model
from tests.support.shared import shared

FAULTS = {
    "load_level": {"min": 1, "max": 1},
    "type_odds": {"LG": 1, "LL": 1, "LLG": 1, "LLL": 1},
    "resistance_ohm": {"min": 0.2, "max": 20},
}


def write_site(folder, network, chance):
    write_model(folder, network.script(chance))
    meters = [{"id": bus, "bus": bus, "nominal_kv": kv} for bus, (kv, _) in network.buses.items()]
    relay = {"phase": {"definite_s": 0.1, "pickup_a": 100}}
    devices = [
        {"id": f"d{span.name}", "line": span.name, "end": chance.choice(["first", "second"]), **relay}
        for span in chance.sample(network.spans, 5)
    ]
    for device in devices[:1]:
        (span,) = (span for span in network.spans if span.name == device["line"])
        if network.buses[span.buses[0]][0] == 13.8:
            device["rating"] = {"voltage_kv": 15, "interrupting_ka": 16}
    site = {"network": {"id": "n", "model": "model.dss"}, "meters": meters, "protection": devices}
    (folder / "site.toml").write_text(tomlkit.dumps(site | {"faults": FAULTS}))
    return check_site(folder / "site.toml")[0]


def voltages_pu(engine, meter):
    engine.Circuit.SetActiveBus(meter.bus)
    volts = dict(zip(engine.Bus.Nodes(), np.array(engine.Bus.Voltages()).view(complex), strict=True))
    return [abs(volts[n] - volts.get(4, 0)) / meter.nominal_v if n in volts else 0 for n in (1, 2, 3)]


def largest_current_a(engine, device, faulted_line):
    second = device.end == "second"
    engine.Circuit.SetActiveElement(
        "line.far" if second and device.line == faulted_line else f"line.{device.line}"
    )
    nodes = np.reshape(engine.CktElement.NodeOrder(), (2, -1))[int(second)]
    return np.abs(
        np.array(engine.CktElement.Currents()).view(complex).reshape(2, -1)[int(second)][nodes < 4]
    ).max()


@pytest.mark.parametrize("seed", range(20))
def test_faults_are_those_of_opendss_as_drawn_and_switched(tmp_path, seed):
    chance = random.Random(seed)
    drawn = generate(chance)
    site = write_site(tmp_path, drawn, chance)
    for switches in ({}, {s.name: bool(s.opened) for s in drawn.spans if s.opened or chance.random() < 0.1}):
        network, tables = drawn.switched(switches), open_tables(site, tmp_path, switches)
        live = network.live_buses()
        assert {meter.id for meter in tables.meters} == live - {"hv"}
        faulty = {s.name for s in network.spans if s.km and not s.opened and s.buses[0] in live}
        lines, path_devices = [line.name for line in tables.network.lines], tables.response.path_devices
        assert {lines[line] for line in tables.strata.line[tables.strata.per_year > 0]} == faulty
        if not faulty:
            continue
        _, faults = draw_faults(tables.strata, 4, seed)
        solved = solve_faults(tables.response, tables.odds, faults, device_currents=True)
        for row, (line, kind, fraction, ohm) in enumerate(zip(*faults[:4], strict=True)):
            engine = network.solve_fault(lines[line], fraction, *FAULT_KINDS[kind], ohm)
            theirs_pu = np.array([voltages_pu(engine, meter) for meter in tables.meters])
            ours_pu = solved.outputs[row].reshape(-1, 3)
            assert ours_pu[tables.measured] == pytest.approx(theirs_pu[tables.measured], abs=1e-3)
            devices = [
                site.protection[d]
                for d in path_devices.device[path_devices.first[line] : path_devices.first[line + 1]]
            ]
            theirs_a = [largest_current_a(engine, device, lines[line]) for device in devices]
            assert solved.device_currents_a[row, : len(devices), 0] == pytest.approx(
                theirs_a, rel=2e-3, abs=0.1
            )


@pytest.mark.parametrize("seed", range(100, 108))
def test_what_check_passes_does_not_fail_later(tmp_path, seed):
    chance = random.Random(seed)
    network = generate(chance)
    site = write_site(tmp_path, network, chance)
    assert max(node.voltage_pu.centre for node in fuzzy_load_flow(site.network.model, 0.1).nodes) < 1.2
    for switches in ({}, {span.name: chance.random() < 0.85 for span in network.spans}):
        study, tables = open_study(site, tmp_path, switches), open_tables(site, tmp_path, switches)
        assert len(study.devices) + len(study.not_assessed) == len(site.protection)
        events = [Event(meter.id, 0, 100.0, (0.5, 1.0, 1.0)) for meter in site.meters]
        if tables.faults_per_year and not switches:
            simulator = Simulator(site.network.model, site.meters, site.protection, site.faults, seed=seed)
            events = simulator.next_fault(10**15).events
        for incident in find_incidents("n", events):
            locate(tables, incident, frozenset(network.buses))


def test_a_four_wire_bus_is_measured_to_its_neutral(tmp_path):
    """OpenDSS gives 0.906 pu from phase A to earth, and 0.858 pu to the neutral."""
    site = load_site(shared("inputs/models/four-wire/site.toml"))
    nodes = fuzzy_load_flow(site.network.model, 0.1).nodes
    assert next(n for n in nodes if n.bus == "w").voltage_pu.centre == pytest.approx(0.858, abs=1e-3)


def test_a_feeder_may_begin_with_a_switch(tmp_path):
    site_file = shared("inputs/models/first-line-switch/site.toml")
    summary = sagwatch_json("precompute", site_file, "--samples", 1000, "--data-dir", tmp_path)
    assert summary["faults_per_year"] == pytest.approx(0.7)
    assert open_tables(load_site(site_file), tmp_path).densities.by_line.sum(axis=(1, 2, 3))[0] == 0
