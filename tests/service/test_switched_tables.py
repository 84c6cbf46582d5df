"""Tables and TRV studies in other states of the switches, against models that are drawn in those states."""

import shutil

import numpy as np
import pytest

from analytics.errors import InputError
from analytics.events import Event
from analytics.location.incidents import find_incidents
from analytics.location.locator import locate, warm_up
from analytics.location.results import Unlocated
from precompute.network.reading import read_map
from service.site.loading import check_site, load_site
from service.site.tables import open_tables, tables_folder
from service.site.trv_studies import open_study
from tests.support.networks import OVERHEAD, write_model

MODEL = f"""
New Circuit.two bus1=s basekv=13.8 r1=0.1 x1=1 r0=0.1 x0=1
New Line.a bus1=s bus2=a1 length=2 {OVERHEAD}
New Line.b bus1=a1 bus2=a2 length=3 {OVERHEAD}
New Line.c bus1=s bus2=c1 length=5 {OVERHEAD}
New Line.tie bus1=a2 bus2=c1 length=1 {OVERHEAD}
New Line.spare bus1=c1 bus2=d1 length=1 {OVERHEAD} enabled=no
New Line.end bus1=d1 bus2=d2 length=1 {OVERHEAD}
New Transformer.t buses=[d2 lv] conns=[delta wye] kvs=[13.8 0.38] kvas=[150 150] xhl=4
New Load.lv bus1=lv kv=0.38 kw=50
New Load.a1 bus1=a1 kv=13.8 kw=900
New Generator.g bus1=a2 kv=13.8 kw=300
Open Line.tie term=1
Set VoltageBases=[69 13.8 0.38]
CalcVoltageBases
"""
SITE = """
network = { id = "two", model = "model.dss" }
meters = [
    { id = "a1", bus = "a1", line = "b", nominal_kv = 13.8 },
    { id = "c1", bus = "c1", nominal_kv = 13.8 },
    { id = "lv", bus = "lv", nominal_kv = 0.38 },
]
[[protection]]
id = "mid"
line = "b"
phase = { definite_s = 0.1, pickup_a = 200 }
rating = { voltage_kv = 15, interrupting_ka = 16 }
[[protection]]
id = "c"
line = "c"
phase = { definite_s = 0.5, pickup_a = 200 }
[[protection]]
id = "spare"
line = "spare"
distance = [{ reach = 0.8, delay_s = 0 }]
"""


def site_in(folder, model=MODEL):
    folder.mkdir(exist_ok=True)
    write_model(folder, model)
    (folder / "site.toml").write_text(SITE)
    return load_site(folder / "site.toml")


def faulty_lines(tables):
    return {tables.network.lines[line].name for line in tables.strata.line[tables.strata.per_year > 0]}


def test_the_map_lists_open_lines_and_knows_what_is_dead(tmp_path):
    drawn = read_map(write_model(tmp_path, MODEL))
    assert [line.name for line in drawn.lines if not line.closed] == ["tie", "spare"]
    assert (drawn.dead_lines, drawn.dead_buses) == ({"tie", "spare", "end"}, {"d1", "d2", "lv"})
    assert [drawn.bus_named[bus].nominal_kv for bus in ("d2", "lv")] == pytest.approx([13.8, 0.38])
    switched = drawn.switched({"a": False, "tie": True, "unknown": True})
    assert (switched.bus_named["a1"].distance_km, switched.dead_lines) == (9, {"a", "spare", "end"})


@pytest.mark.parametrize(
    ("switches", "redrawn", "faulty", "meters"),
    [
        ({"tie": True}, {"Open Line.tie term=1": ""}, "a b c tie", "a1 c1"),
        ({"tie": True, "a": False}, {"Open Line.tie": "Open Line.a"}, "b c tie", "a1 c1"),
        ({"spare": True}, {"enabled=no": ""}, "a b c spare end", "a1 c1 lv"),
        ({"a": False}, {"New Gen": "Disable Line.a\n! "}, "c", "c1"),
    ],
    ids=["a loop", "fed from the other end", "a disabled line closed", "a dead section with a generator"],
)
def test_switching_gives_the_tables_of_a_model_drawn_so(tmp_path, switches, redrawn, faulty, meters):
    tables = open_tables(site_in(tmp_path), tmp_path, switches)
    drawn = open_tables(site_in(tmp_path / "drawn", MODEL.replace(*redrawn.popitem())), tmp_path)
    assert faulty_lines(tables) == set(faulty.split())
    assert [meter.id for meter in tables.meters] == meters.split()
    live = np.unique(tables.strata.line)
    for ours, theirs in zip(tables.response.ports[1:], drawn.response.ports[1:], strict=True):
        assert ours[:, live] == pytest.approx(theirs[:, live], rel=1e-3, abs=1e-3)


def test_a_device_that_is_fed_from_its_other_side_protects_what_was_upstream(tmp_path):
    site = site_in(
        tmp_path, MODEL.replace("New Load.a1", f"New Line.e bus1=a1 bus2=e length=1 {OVERHEAD}\n! ")
    )
    tables = open_tables(site, tmp_path, {"a": False, "tie": True})
    path_devices, names = tables.response.path_devices, [line.name for line in tables.network.lines]

    def guards(line):
        rows = slice(*path_devices.first[names.index(line) :][:2])
        return [tables.devices[device][0] for device in path_devices.device[rows]]

    assert (guards("e"), guards("b")) == (["mid", "c"], ["c"])
    drawn, reversed_ = (open_study(site, tmp_path, s).devices[0] for s in ({}, {"a": False, "tie": True}))
    assert reversed_.duties[0].verdict.fault_ka < 0.5 * drawn.duties[0].verdict.fault_ka


def test_with_every_meter_and_line_dead_nothing_is_located_or_assessed(tmp_path):
    site, switches = site_in(tmp_path), {"a": False, "c": False}
    tables = open_tables(site, tmp_path, switches)
    warm_up(tables)
    (incident,) = find_incidents("two", [Event("a1", 0, 100.0, (0.5, 1.0, 1.0))])
    assert isinstance(locate(tables, incident, frozenset({"c1"})), Unlocated)
    assert (tables.faults_per_year, tables.densities.by_line.sum()) == (0, 0)
    assert open_study(site, tmp_path, switches).devices == ()


def test_the_folder_is_named_by_the_state_and_not_by_where_the_model_lies(tmp_path):
    site = site_in(tmp_path / "here")
    shutil.copytree(tmp_path / "here", tmp_path / "there")
    moved = load_site(tmp_path / "there" / "site.toml")
    assert tables_folder(site, tmp_path) == tables_folder(moved, tmp_path, {"tie": False, "a": True})
    assert tables_folder(site, tmp_path) != tables_folder(site, tmp_path, {"tie": True})


HEAVY_LOAD = "New Load.mill bus1=a1 kv=13.8 kw=22000 vminpu=0.001 vlowpu=0.0001\n"


def test_a_switching_that_the_load_flow_cannot_carry_still_has_tables_and_says_so(tmp_path):
    site, switches = site_in(tmp_path, MODEL + HEAVY_LOAD), {"a": False, "tie": True}
    assert open_tables(site, tmp_path).network.assumptions == ()
    tables = open_tables(site, tmp_path, switches)
    assert [note.kind for note in tables.network.assumptions] == ["no_load_flow_as_switched"]
    assert tables.measured.all()
    assert len(open_study(site, tmp_path, switches).devices) == 1


def test_check_refuses_what_would_stop_the_tables_later(tmp_path):
    site_in(tmp_path, MODEL + HEAVY_LOAD.replace("22000", "900000"))
    (tmp_path / "site.toml").write_text(SITE + "[faults]\nlines = { tei = 1 }")
    with pytest.raises(InputError) as refusal:
        check_site(tmp_path / "site.toml")
    assert 'line "tei" is not in the model' in str(refusal.value)
    assert "load flow does not converge" in str(refusal.value)
