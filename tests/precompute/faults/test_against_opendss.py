"""The compensation solver against OpenDSS, which splits the line and solves the whole circuit."""

import numpy as np
import pytest

from analytics.fault_statistics import FAULT_KINDS, FaultStatistics
from analytics.faults.batches import Odds, solve_faults
from analytics.faults.strata import draw_faults, stratify
from analytics.meter import Meter
from precompute.faults.factored import FactoredNetwork
from precompute.network.opendss import compile_model
from precompute.simulation.circuit import Circuit
from precompute.simulation.faults import Fault
from precompute.simulation.metering import phasors_at
from service.site.loading import load_site
from tests.support.networks import RING, UNGROUNDED, demo_site, write_model
from tests.support.shared import shared

EVERY_TYPE = FaultStatistics(
    load_level={"min": 0.7, "max": 0.7},
    type_odds={"LG": 1, "LL": 1, "LLG": 1, "LLL": 1},
    resistance_ohm={"min": 0.1, "max": 20},
)
LINEAR_LOADS = "batchedit load..* model=2 vminpu=0 vlowpu=0 vmaxpu=9"


def differences(folder, model, meters, ending):
    """For 60 faults, the largest difference in each: of voltages in pu, and of currents as a share."""
    model = write_model(folder, f'Redirect "{model}"\n{ending}')
    factored = FactoredNetwork(model, EVERY_TYPE)
    response = factored.response(meters, ())
    _, faults = draw_faults(stratify(factored.network, factored.ports, EVERY_TYPE), 60, seed=3)
    solved = solve_faults(response, Odds.of(EVERY_TYPE), faults).outputs
    circuit = Circuit(compile_model(model), "peer")
    circuit.settle(np.full(circuit.load_count, 0.7))
    voltages, currents = [], [0.0]
    for ours, line, kind, fraction, ohm in zip(solved, *faults[:4], strict=True):
        with circuit.faulted(Fault(factored.network.lines[line].name, fraction, *FAULT_KINDS[kind], ohm)):
            theirs = [phasors_at(circuit, meter) for meter in meters]
        theirs_pu = np.abs(np.concatenate([phasors.voltage_pu for phasors in theirs]))
        voltages.append(np.nanmax(np.abs(ours[: len(theirs_pu)] - theirs_pu)))
        for first, phasors in zip(response.outputs.current_of_meter, theirs, strict=True):
            if first >= 0:
                amperes = np.abs(phasors.current_a)
                currents.append(np.nanmax(np.abs(ours[first : first + 3] - amperes)) / np.nanmax(amperes))
    return np.array(voltages), np.array(currents)


def reference_site(name):
    return demo_site() if name == "demo" else load_site(shared(f"networks/{name}/site.toml"))


@pytest.mark.parametrize("name", ["demo", "rural", "ieee13", "ieee34", "ieee123"])
def test_with_linear_loads_voltages_and_currents_are_those_of_opendss(tmp_path, name):
    site = reference_site(name)
    meters = [site.meters[0].model_copy(update={"line": site.protection[0].line}), *site.meters[1:]]
    voltages, currents = differences(tmp_path, site.network.model, meters, LINEAR_LOADS)
    assert voltages.max() < 5e-4
    assert currents.max() < 2e-3


@pytest.mark.parametrize("name", ["demo", "rural", "ieee13", "ieee34", "ieee123"])
def test_with_the_models_own_loads_voltages_stay_close(tmp_path, name):
    site = reference_site(name)
    voltages, _ = differences(tmp_path, site.network.model, site.meters, "")
    assert np.median(voltages) < 0.01
    assert voltages.max() < 0.025


@pytest.mark.parametrize(("script", "kv"), [(RING, 69), (UNGROUNDED, 13.8)], ids=["meshed", "ungrounded"])
def test_meshed_and_ungrounded_networks_agree_too(tmp_path, script, kv):
    (tmp_path / "network.dss").write_text(script)
    meters = [
        Meter(id="wye", bus="b1", nominal_kv=kv, line="b"),
        Meter(id="delta", bus="b2", nominal_kv=kv, wiring="delta"),
    ]
    voltages, currents = differences(tmp_path, "network.dss", meters, LINEAR_LOADS)
    assert voltages.max() < 1e-3
    assert currents.max() < 0.01
