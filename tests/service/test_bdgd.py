"""`sagwatch bdgd`. Electrical values are those that OpenDSS itself finds in the written files."""

import shutil
import sys

import opendssdirect
import pytest

from analytics.errors import InputError
from precompute.bdgd.conversion import convert
from precompute.bdgd.feeders import choose_feeders, list_feeders
from precompute.bdgd.geodatabase import Geodatabase
from precompute.network.reading import read_map
from service.outputs.wording.sentences import LANGUAGES, Wording
from service.site.loading import check_site
from service.tools.bdgd import write_site
from tests.support.bdgd import layers, place, write_base
from tests.support.command import sagwatch, sagwatch_json
from tests.support.shared import shared
from tests.support.words import said


def converted(folder, tables=None, substation="são", feeders=()):
    base = Geodatabase(write_base(folder / "base.gdb", tables or layers()))
    found = convert(base, choose_feeders(list_feeders(base), substation, feeders), 100)
    write_site(found, base.path, folder / "out")
    return found


def solved(folder, *commands):
    engine = opendssdirect.NewContext()
    engine.Basic.AllowChangeDir(False)
    engine.Text.Commands([f'compile "{folder / "master.dss"}"', "solve", *commands])
    assert engine.Solution.Converged()
    return engine


def voltages_pu(engine):
    return dict(zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusMagPu(), strict=True))


def fault_a(folder, fault):
    quiet = (f"batchedit {kind}..* enabled=no" for kind in ("load", "generator", "capacitor", "regcontrol"))
    engine = solved(folder, *quiet, f"new fault.f {fault} r=0.0001", "solve")
    engine.Circuit.SetActiveElement("fault.f")
    return engine.CktElement.CurrentsMagAng()[0]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bdgd")
    return folder / "out", converted(folder)


def test_the_site_passes_check_with_the_bases_names(small):
    site, notes = check_site(small[0] / "site.toml")
    devices = {device.id: (device.fuse, device.assumed) for device in site.protection}
    assert devices == {"DJ1": (None, True), "F2": (None, True), "CF_1": ("0.5H", False)}
    assert (site.network.id, site.network.geographic) == ("sao", True)
    assert [each.kind for each in notes] == ["assumed_z0", "assumed_source"]


def test_lines_face_the_source_and_keep_only_their_live_phases(small):
    network = read_map(small[0] / "master.dss")
    lines = {line.name: (line.bus1, line.bus2, line.phases, line.closed) for line in network.lines}
    assert lines["2"] == ("n2", "n3", "ABC", True)
    assert (lines["3_1"][2], lines["4"][2], lines["tie"]) == ("AC", "A", ("n3", "m1", "ABC", False))
    assert lines["dj1"][0] == lines["f2"][0] == network.sources[0]
    assert not {"lost", "9"} & lines.keys()
    for name in ("n0", "n2", "n3", "n6", "m1"):
        assert (network.bus_named[name].x, network.bus_named[name].y) == pytest.approx(place(name))


def test_every_level_solves_near_its_nominal_voltage(small):
    engine = solved(small[0])
    assert all(0.97 < pu < 1.06 for pu in voltages_pu(engine).values())
    assert voltages_pu(engine)["n2.1"] == pytest.approx(1.04, abs=0.01)
    volts = dict(zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusVMag(), strict=True))
    expected = {"btt1.1": 220, "btt2.1": 127, "btt2.2": 127, "btt4.1": 127, "n8.1": 19_919, "btt5.3": 127}
    assert {node: volts[node] for node in expected} == pytest.approx(expected, rel=0.06)


def test_earth_faults_pass_the_regulator_and_return_by_carsons_path(small):
    source = 13.8**2 / 100 * (1 + 10j) / abs(1 + 10j)
    per_km = (2 * (0.6 + 0.4j) + (0.778 + 1.9j)) / 3
    phase_v = 1.02 * 13_800 / 3**0.5
    assert fault_a(small[0], "bus1=n6.1") == pytest.approx(phase_v / abs(source + 3 * per_km), rel=0.01)
    assert fault_a(small[0], "bus1=n3.1") == pytest.approx(phase_v / abs(source + 2 * per_km), rel=0.04)


def test_loads_are_summed_and_no_customers_own_data_is_written(small):
    loads = {load.Name(): (load.kW(), load.NumCust()) for load in solved(small[0]).Loads}
    pooled = {"t4": (4.5, 1), "t5": (7.5, 1), "mt_n1": (100, 1), "mt_n2": (100, 1)}
    assert loads == {"t1": (100, 5), "t2": (2, 2)} | pooled
    assert "secret" not in "".join(path.read_text() for path in small[0].iterdir()).lower()
    assert "fuse of feeder F1, 3 customers behind it" in (small[0] / "site.toml").read_text()


def test_all_that_was_dropped_is_counted_in_both_languages(small):
    dropped = {
        (n.kind.removeprefix("bdgd_dropped_"), n.fields["layer"], n.fields["count"]) for n in small[1].dropped
    }
    assert dropped == {
        ("orphans", "SSDMT", 1), ("orphans", "UNTRMT", 1), ("phases", "SSDMT", 1),
        ("customers", "UCBT_tab", 1),
    }  # fmt: skip
    for language in LANGUAGES:
        assert all(Wording(language).say(each) for each in (*small[1].assumed, *small[1].dropped))


def test_each_busbar_has_the_given_short_circuit_level(tmp_path):
    found = converted(tmp_path, substation=None, feeders=["f2", "Alimentador F3"])
    assert "8% gives 100 MVA" in " ".join(map(said, found.assumed))
    for bus in ("m0", "k0"):
        assert fault_a(tmp_path / "out", f"bus1={bus} phases=3") == pytest.approx(4184, rel=0.025)


@pytest.mark.parametrize(
    ("layer", "row", "field", "code", "words"),
    [
        ("SSDMT", 0, "FAS_CON", "XYZ", 'SSDMT with the unknown code "XYZ" in FAS_CON'),
        ("SSDMT", 0, "TIP_CND", "99", 'unknown code "99" in TIP_CND'),
        ("UNSEMT", 1, "TIP_UNID", "99", 'unknown code "99" in TIP_UNID'),
        ("UNSEMT", 1, "CAP_ELO", "60K", '"60K", which is not known and is taken as 65K'),
        ("UNSEMT", 3, "P_N_OPE", "F", "Regulators whose bypass is closed: 1"),
        ("UNCRMT", 0, "POT_NOM", "99", 'UNCRMT with the unknown rating "99"'),
        ("SSDMT", 0, "COD_ID", 'a"\nDOScmd x', "SSDMT that no feeder supplies"),
    ],
)
def test_a_flawed_row_is_named_and_the_site_still_passes(tmp_path, layer, row, field, code, words):
    tables = layers()
    tables[layer][row][field] = code
    found = converted(tmp_path, tables)
    assert words in " ".join(map(said, (*found.assumed, *found.dropped)))
    check_site(tmp_path / "out" / "site.toml")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda tables: tables.pop("SSDMT"), "the layer SSDMT is missing"),
        (lambda tables: tables["SSDMT"][0].pop("COMP"), "the layer SSDMT has no field COMP"),
        (lambda tables: tables["CTMT"][0].update(TEN_NOM="777"), 'feeder "F1": TEN_NOM "777"'),
        (lambda tables: [row.update(PAC_INI="z") for row in tables["CTMT"]], "no span .* can be reached"),
    ],
)
def test_a_base_that_cannot_be_used_is_refused_with_the_cause(tmp_path, change, message):
    tables = layers()
    change(tables)
    with pytest.raises(InputError, match=message):
        converted(tmp_path, tables)


def test_an_older_bases_names_are_understood(tmp_path, small):
    older = {"UNTRMT": "UNTRD", "UCBT_tab": "UCBT", "UNI_TR_MT": "UNI_TR_D", "PAC_INI": "PAC"}
    tables = {
        older.get(layer, layer): [
            {older.get(name, name): value for name, value in row.items()} for row in rows
        ]
        for layer, rows in layers().items()
    }
    assert converted(tmp_path, tables).files == small[1].files


def test_a_missing_extra_or_another_file_is_a_clear_message(tmp_path, monkeypatch):
    write_base(tmp_path / "base.gdb", {"SEGCON": layers()["SEGCON"]})
    (tmp_path / "cut.zip").write_bytes(b"PK\x03\x04")
    with pytest.raises(InputError, match="it is not a BDGD"):
        Geodatabase(tmp_path / "cut.zip")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"sagwatch\[bdgd\]"):
        Geodatabase(tmp_path / "base.gdb")


def test_the_command_lists_asks_and_spares_an_edited_site(tmp_path, small):
    base = shutil.make_archive(tmp_path / "São João 2024", "zip", small[0].parent, "base.gdb")
    listed = sagwatch_json("bdgd", base)["substations"]
    assert [(each["id"], len(each["feeders"])) for each in listed] == [("S2", 1), ("SÃO", 2)]
    (tmp_path / "site.toml").write_text("mine")
    for options, words in (
        (("--feeder", "F1"), "give --source-mva"),
        (("--source-mva", 100), "2 substations"),
        (("--source-mva", 100, "--feeder", "F11"), 'nearest name is "F1"'),
        (("--source-mva", 100, "--feeder", "F1"), "would be replaced"),
    ):
        done = sagwatch("bdgd", base, "--output", tmp_path, *options)
        assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert (tmp_path / "site.toml").read_text() == "mine"


def test_mux_energias_base_has_its_published_size_and_solves(tmp_path):
    pytest.importorskip("pyogrio")
    found = sagwatch_json(
        "bdgd", shared("networks/bdgd/mux-2024.gdb.zip"), "--source-mva", 150, "--output", tmp_path
    )
    assert [found[key] for key in ("breakers", "reclosers", "transformers", "regulators")] == [2, 1, 273, 3]
    engine = solved(tmp_path)
    assert sum(line.Length() for line in engine.Lines if not line.IsSwitch()) == pytest.approx(87.4, abs=0.01)
    assert sum(load.kW() for load in engine.Loads) == pytest.approx(9700, rel=0.01)
    assert all(0.9 < pu < 1.07 for node, pu in voltages_pu(engine).items() if "_open" not in node)
