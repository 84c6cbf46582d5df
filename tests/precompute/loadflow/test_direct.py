"""The worked example of the paper: the IEEE 4-bus feeder, sections 4.6 and 5.3."""

import numpy as np
import pytest

from precompute.loadflow.direct import DirectMethod
from precompute.loadflow.fuzzy import fuzzy_load_flow
from precompute.loadflow.network import read_network
from precompute.network.opendss import compile_model

LOAD = "phases=1 kv=2.4018 vminpu=0.5"
FOUR_BUS = f"""
New Circuit.four bus1=1 basekv=12.47 r1=0 x1=1e-6 r0=0 x0=1e-6
New Linecode.c nphases=3 units=mi cmatrix=[0|0 0|0 0 0]
~ rmatrix=[0.4576|0.1560 0.4666|0.1535 0.1580 0.4615] xmatrix=[1.0780|0.5017 1.0482|0.3849 0.4236 1.0651]
New Line.12 bus1=1 bus2=2 linecode=c length=2000 units=ft
New Transformer.23 buses=[2 3] kvs=[12.47 4.16] kvas=[6000 6000] xhl=6 %loadloss=1
New Line.34 bus1=3 bus2=4 linecode=c length=2500 units=ft
New Load.a bus1=4.1 kw=1275 kvar=790.174 {LOAD}
New Load.b bus1=4.2 kw=1800 kvar=871.779 {LOAD}
New Load.c bus1=4.3 kw=2375 kvar=780.624 {LOAD}
Set VoltageBases=[12.47 4.16]
CalcVoltageBases
"""


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "four.dss"
    path.write_text(FOUR_BUS)
    return path


def test_matb_is_the_one_that_the_paper_prints(model):
    network = read_network(compile_model(model), "four")
    one_pu_a = np.zeros(12, dtype=complex)
    one_pu_a[network.nodes.index(("4", 0))] = 10e6 / 3 / network.base_v[-1]
    fall_pu = dict(
        zip(network.nodes, DirectMethod(network).voltage_fall_v(one_pu_a) / network.base_v, strict=True)
    )
    printed = [0.1530 + 0.4212j, 0.0465 + 0.1495j, 0.0457 + 0.1147j, 0.0278 + 0.1263j, 0.0038 + 0.0122j]
    nodes = [("4", 0), ("4", 1), ("4", 2), ("3", 0), ("3", 1)]
    assert [fall_pu[node] for node in nodes] == pytest.approx(printed, abs=1e-4)


def test_voltages_are_those_of_table_4_8(model):
    nodes = fuzzy_load_flow(model, 0.03).nodes[-3:]
    phasors = [node.voltage_pu.centre * np.exp(1j * np.radians(node.angle_deg)) for node in nodes]
    # The paper stops at a change of 0.001 pu, which leaves it a little more than that from the limit.
    assert phasors == pytest.approx([0.9031 - 0.0649j, -0.4812 - 0.6429j, -0.1701 + 0.7449j], abs=1.5e-3)


def test_the_bounds_of_active_power_are_the_full_solutions_of_table_5_8(model):
    flows = [flow.active_kw for flow in fuzzy_load_flow(model, 0.03).flows if flow.element == "line.12"]
    assert [flow.low for flow in flows] == pytest.approx([1302.045, 2019.881, 2567.95], rel=2.5e-3)
    assert [flow.high for flow in flows] == pytest.approx([1381.382, 2174.649, 2775.849], rel=2.5e-3)
