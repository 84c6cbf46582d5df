import numpy as np
import opendssdirect
import pytest

from analytics.errors import InputError
from precompute.loadflow.fuzzy import fuzzy_load_flow
from service.examples.catalogue import example_site
from tests.support.shared import shared

FEEDER = """
New Circuit.t bus1=s basekv=13.8 pu={source_pu} mvasc3=200 mvasc1=180
New Line.l1 bus1=s bus2=a r1=0.4 x1=0.45 r0=0.7 x0=1.7 length=6 units=km
New Load.base bus1=a.1 phases=1 kv=7.967 kw=300 pf=0.9
{more}
Set VoltageBases=[13.8 0.38]
CalcVoltageBases
"""
SECONDARY = "New Transformer.t buses=[a b] conns=[{}] kvs=[13.8 0.38] kvas=[500 500] xhl=5\n"


def write(tmp_path, more, source_pu=1.0):
    model = tmp_path / "model.dss"
    model.write_text(FEEDER.format(more=more, source_pu=source_pu))
    return model


def opendss(model, load_factor=1.0):
    """OpenDSS's own solution, with the taps of full load."""
    engine = opendssdirect.NewContext()
    engine.Basic.AllowChangeDir(False)
    engine.Text.Command(f'redirect "{model}"')
    engine.Text.Command("set maxiterations=200 maxcontroliter=100")
    engine.Solution.Solve()
    engine.Text.Command("set controlmode=off tolerance=1e-8")
    engine.Solution.LoadMult(engine.Solution.LoadMult() * load_factor)
    engine.Solution.Solve()
    assert engine.Solution.Converged()
    return engine


def to_neutral_pu(circuit):
    """By node: its voltage to its bus's node 4, or to ground where there is none."""
    volts = dict(zip(circuit.AllNodeNames(), np.array(circuit.AllBusVolts()).view(complex), strict=True))
    return {
        name: pu * abs(1 - volts.get(f"{name.rpartition('.')[0]}.4", 0) / own_v)
        for (name, own_v), pu in zip(volts.items(), circuit.AllBusMagPu(), strict=True)
        if own_v
    }


def worst_error_pct(model):
    """Over the centre and both bounds of every voltage."""
    nodes = fuzzy_load_flow(model, 0.03).nodes
    names = [f"{node.bus}.{'ABC'.index(node.phase) + 1}" for node in nodes]
    expected = []
    for factor in (1, 0.97, 1.03):
        circuit = opendss(model, factor).Circuit
        pu = to_neutral_pu(circuit)
        assert set(names) == {name for name in pu if name[-1] in "123"}
        expected.append([pu[name] for name in names])
    ours = [(node.voltage_pu.centre, node.voltage_pu.low, node.voltage_pu.high) for node in nodes]
    theirs = np.column_stack([expected[0], np.min(expected, axis=0), np.max(expected, axis=0)])
    return 100 * np.abs(ours / theirs - 1).max()


@pytest.mark.parametrize(
    "model", ["ieee13/IEEE13Nodeckt.dss", "ieee34/ieee34Mod1.dss", "ieee123/IEEE123Master.dss"]
)
def test_centres_and_bounds_on_the_ieee_feeders_are_within_a_thousandth_of_a_percent_of_opendss(model):
    assert worst_error_pct(shared(f"networks/{model}")) < 0.001


def test_a_regulator_and_delta_wye_transformers_match_opendss():
    assert worst_error_pct(example_site("demo").with_name("master.dss")) < 0.001


@pytest.mark.parametrize("source_pu", [0.9, 1.02, 1.12])
@pytest.mark.parametrize("law", range(1, 9))
def test_every_load_law_matches_opendss_within_and_beyond_its_voltage_limits(tmp_path, law, source_pu):
    size = f"kw=300 kvar=140 model={law} cvrwatts=0.7 cvrvars=2.5 zipv=[0.2 0.3 0.5 0.6 0.1 0.3 0]"
    places = (
        "a kv=13.8",
        "a kv=13.8 conn=delta",
        "a.2.3 phases=1 conn=delta kv=13.8",
        "a.3.1 phases=2 kv=13.8",
    )
    loads = "\n".join(f"New Load.x{n} bus1={place} {size}" for n, place in enumerate(places))
    # Laws 6 and 7 have a fixed reactive power, which OpenDSS's multiplier leaves alone and we do not.
    assert worst_error_pct(write(tmp_path, loads, source_pu)) < (0.1 if law in (6, 7) else 0.001)


@pytest.mark.parametrize(
    "more",
    [
        "New Line.l2 bus1=s bus2=b length=2 units=km\nNew Line.l3 bus1=b bus2=a length=3 units=km",
        "New Generator.g bus1=a kv=13.8 kw=900 pf=0.98",
        "New PVSystem.g bus1=a kv=13.8 kva=600 pmpp=500",
        "New Capacitor.c bus1=a kv=13.8 kvar=600 conn=delta\nSet LoadMult=0.5",
        "New Load.n bus1=a.1.2.3.4 kv=13.8 kw=400 rneut=20",
        "New Load.n bus1=a.1.2.3.4 kv=13.8 kw=400 model=2",
        SECONDARY.format("wye delta") + "New Load.d bus1=b.1.2 phases=1 conn=delta kv=0.38 kw=90",
        SECONDARY.format("delta delta") + "New Load.d bus1=b kv=0.38 kw=200 model=2",
    ],
    ids=["mesh", "generator", "solar", "multiplier", "neutral", "open neutral", "wye-delta", "ungrounded"],
)
def test_what_the_paper_leaves_out_matches_opendss(tmp_path, more):
    assert worst_error_pct(write(tmp_path, more)) < 0.001


def test_currents_flows_and_losses_match_opendss_at_the_centre_and_both_bounds():
    model = example_site("demo").with_name("master.dss")
    result = fuzzy_load_flow(model, 0.03)
    (flow,) = [flow for flow in result.flows if (flow.element, flow.phase) == ("line.east1", "B")]
    (loss,) = [loss for loss in result.losses if loss.element == "line.east1"]
    for point, factor in (("centre", 1), ("low", 0.97), ("high", 1.03)):
        engine = opendss(model, factor)
        total_w = engine.Circuit.Losses()[0]
        engine.Circuit.SetActiveElement("line.east1")
        line = engine.CktElement
        expected = [line.CurrentsMagAng()[2], *line.Powers()[2:4], line.Losses()[0] / 1000, total_w / 1000]
        bells = (
            flow.current_a,
            flow.active_kw,
            flow.reactive_kvar,
            loss.active_kw,
            result.total_loss.active_kw,
        )
        assert [getattr(bell, point) for bell in bells] == pytest.approx(expected, rel=1e-5)


def test_a_load_past_what_its_line_can_carry_is_named_by_its_bus(tmp_path):
    more = """New Line.l2 bus1=a bus2=mill length=20 units=km
    New Load.m bus1=mill kv=13.8 kw=9e4 vminpu=0 vlowpu=0"""
    with pytest.raises(InputError, match=r'model\.dss: the load flow does not converge.*bus "mill"'):
        fuzzy_load_flow(write(tmp_path, more), 0.03)


def test_a_regulator_that_hunts_is_reported(tmp_path):
    more = """New Transformer.r buses=[a r] kvs=[13.8 13.8] kvas=[5000 5000] xhl=0.1
    New Capacitor.c bus1=r kv=13.8 kvar=3000
    New CapControl.c capacitor=c element=transformer.r terminal=2 type=voltage ptratio=66.4 on=121 off=122"""
    with pytest.raises(InputError, match="keep switching"):
        fuzzy_load_flow(write(tmp_path, more), 0.03)
