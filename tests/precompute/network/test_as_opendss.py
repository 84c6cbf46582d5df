"""Scripts that OpenDSS itself compiles give the same circuit here."""

import opendssdirect
import pytest

from analytics.errors import InputError
from precompute.network.opendss import compile_model, load_model, solve
from precompute.network.packing import pack_model, unpack_model
from precompute.network.reading import read_map
from tests.support.networks import OVERHEAD, RADIAL, write_model

BASES = "Set VoltageBases=[13.8]\nCalcVoltageBases\n"
LOADED = RADIAL + "New Load.one bus1=b2 kv=13.8 kw=3000 pf=0.9\n"
TIED = LOADED + "New Line.tie bus1=b2 bus2=b3 switch=yes\n"
REGULATED = f"""{LOADED}
New Transformer.reg buses=[b3 r] kvs=[13.8 13.8] kvas=[9000 9000] xhl=0.01
New RegControl.reg transformer=reg winding=2 vreg=125 band=1 ptratio=66.4
New Line.d bus1=r bus2=b4 length=3 {OVERHEAD}
New Load.two bus1=b4 kv=13.8 kw=3000 pf=0.9
{BASES}"""


def volts(engine):
    return dict(zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusVMag(), strict=True))


def assert_as_opendss(model):
    theirs = opendssdirect.NewContext()
    theirs.Basic.AllowChangeDir(False)
    theirs.Text.Command(f'compile "{model}"')
    theirs.Text.Command("set maxcontroliter=100")
    theirs.Solution.Solve()
    for path in (model, unpack_model(pack_model(model), model.parent / "copy")):
        ours = compile_model(path)
        solve(ours, "the model")
        assert volts(ours) == pytest.approx(volts(theirs), rel=1e-4)


@pytest.mark.parametrize(
    "script",
    [
        REGULATED + "Solve\nSet ControlMode=off\nSolve",
        REGULATED + "Solve\nDisable RegControl.reg\nLoad.two.kw=500",
        REGULATED + "Set ControlMode=off",
        LOADED + "var @heavy=6000 @it=Load.one\nEdit @it kw=@heavy",
        LOADED + "Select Load.one\nkw=100\nSet class=Load\none.pf=0.8",
        LOADED + "Set year=10 %growth=5",
        LOADED + "ClearAll\n" + RADIAL,
    ],
)
def test_a_script_gives_the_voltages_of_opendss(tmp_path, script):
    assert_as_opendss(write_model(tmp_path, script))


@pytest.mark.parametrize(
    ("control", "closed"),
    [
        ("Normal=open Action=open", False),
        ("Normal=open", False),
        ("State=open", False),
        ("State=open Normal=closed", True),
        ("Action=open Lock=yes", True),
        ("Action=open enabled=no", True),
    ],
)
def test_a_switch_control_leaves_its_line_as_opendss_does(tmp_path, control, closed):
    model = write_model(tmp_path, f"{TIED}New SwtControl.k SwitchedObj=Line.tie SwitchedTerm=1 {control}")
    assert read_map(model).lines[-1].closed == closed
    assert_as_opendss(model)


def test_compile_stays_in_its_folder_and_redirect_comes_back(tmp_path):
    (tmp_path / "parts").mkdir()
    for folder, kw in ((tmp_path, 100), (tmp_path / "parts", 4000)):
        (folder / "load.dss").write_text(f"New Load.one bus1=b2 kv=13.8 kw={kw}")
    (tmp_path / "parts" / "lines.dss").write_text(RADIAL)
    for command, kw in (("Compile", 4000), ("Redirect", 100)):
        model = write_model(tmp_path, f"{command} parts/lines.dss\nRedirect load.dss")
        assert [load.kW() for load in compile_model(model).Loads] == [kw]
        assert_as_opendss(model)


@pytest.mark.parametrize("solution", ["Solve", "New EnergyMeter.e Line.a\nAllocateLoads"])
def test_protection_and_faults_open_nothing_in_a_models_own_solution(tmp_path, solution):
    script = f"New Fuse.f MonitoredObj=Line.a RatedCurrent=1\nNew Fault.f bus1=b2 phases=3\n{solution}"
    assert all(line.closed for line in read_map(write_model(tmp_path, LOADED + script)).lines)


@pytest.mark.parametrize(
    "ending",
    [
        "Edit RegControl.reg debugtrace=yes",
        "RegControl.reg.deb=y",
        "Select RegControl.reg\n~ maxtapchange=16 true",
        "BatchEdit RegControl..* DebugTrace = (yes)",
        "var @it=Generator.g\nNew @it bus1=b2 kv=13.8 kw=10 debugtrace=yes",
        "New object=PVSystem.p bus1=b2 kv=13.8 kva=10 pmpp=10\nmore debug=true",
        "New Storage.s bus1=b2 kv=13.8 debugtrace=yes",
        "New Loadshape.l npts=2 mult=[1 2] action=dblsave",
        "New TShape.t npts=2 temp=[1 2] act=sng",
        "New EnergyMeter.e Line.a 1 zonedump",
        "New EnergyMeter.e Line.a 1\nSolve\nEnergyMeter.e.action=save",
        "Set tracecontrol=yes recorder=yes querylog=yes",
    ],
)
def test_no_property_writes_a_file(tmp_path, monkeypatch, ending):
    monkeypatch.chdir(tmp_path)
    solve(compile_model(write_model(tmp_path, REGULATED + ending)), "the model")
    assert [path.name for path in tmp_path.iterdir()] == ["model.dss"]


def test_a_plug_in_is_refused_by_its_position_too(tmp_path):
    with pytest.raises(InputError, match="plug-in"):
        compile_model(write_model(tmp_path, RADIAL + "New Generator.g bus1=b1 D=1 mine"))


@pytest.mark.parametrize("kind", ["monitor", "energymeter", "sensor", "fuse"])
def test_a_broken_instrument_is_skipped_and_named(tmp_path, kind):
    model = load_model(write_model(tmp_path, LOADED + f"New {kind}.m Line.gone\nSolve"))
    assert [(each.name, each.place) for each in model.skipped] == [(f"{kind}.m", "model.dss:9")]
    solve(model.engine, "the model")


def test_missing_base_voltages_come_from_the_ratings(tmp_path):
    transformers = """
        New Transformer.three buses=[b2 lv] conns=[delta wye] kvs=[13.8 0.38]
        New Transformer.one phases=1 buses=[b3.2 home.1] kvs=[7.967 0.127]
    """
    for script in (RADIAL.replace(BASES, ""), RADIAL):
        buses = read_map(write_model(tmp_path, script + transformers)).bus_named
        assert [buses[name].nominal_kv for name in ("b1", "lv", "home")] == pytest.approx(
            [13.8, 0.38, 0.22], 1e-3
        )
