import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.errors import InputError
from precompute.network.opendss import model_digest
from precompute.network.reading import read_map
from precompute.network.script import read_script
from tests.support.networks import RADIAL, factor, write_model
from tests.support.words import said


@pytest.mark.parametrize("command", ["DOScmd touch {mark}", "dos touch {mark}", "  DOSCMD,touch {mark}"])
def test_a_model_cannot_run_a_shell_command(tmp_path, command):
    mark = tmp_path / "mark"
    with pytest.raises(InputError, match=r"model\.dss:8: a model may not run a shell command"):
        read_map(write_model(tmp_path, RADIAL + command.format(mark=mark)))
    assert not mark.exists()


def test_a_model_cannot_load_a_plug_in(tmp_path):
    with pytest.raises(InputError, match="plug-in"):
        read_map(write_model(tmp_path, RADIAL + "New Generator.g bus1=b1 model=6 userm=mine"))


def test_reports_and_exports_write_nothing(tmp_path):
    outputs = f"Set demandinterval=yes\nSolve mode=yearly\nShow voltages\nExport y {tmp_path}/y\nSave circuit"
    assert len(read_map(write_model(tmp_path, RADIAL + outputs)).lines) == 3
    assert [path.name for path in tmp_path.iterdir()] == ["model.dss"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_saved_on_windows_finds_its_files(tmp_path, encoding):
    (tmp_path / "Rede Sul").mkdir()
    (tmp_path / "Rede Sul" / "Lines.DSS").write_text("/* subestação\n*/" + RADIAL, encoding, newline="\r\n")
    (tmp_path / "xy.csv").write_text("s,1,2\nb1,3,4\n")
    model = tmp_path / "master.dss"
    model.write_text('Redirect "rede sul\\lines.dss" ! ação\nBusCoords XY.CSV', encoding, newline="\r\n")
    assert (read_map(model).bus_named["b1"].x, read_map(model).bus_named["b2"].x) == (3, None)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        (
            "New Line.d bus1=b2 bus2=b4 linecode=nothing",
            r"model\.dss:8: the model does not compile: .*nothing",
        ),
        ("Redirect gone.dss", r'model\.dss:8: the file "gone.dss" does not exist'),
        ("Redirect model.dss", "includes itself"),
        ("Frobnicate all", '"frobnicate" is not an OpenDSS command'),
        ("Clear", 'no "New Circuit"'),
    ],
)
def test_a_broken_model_is_named_with_its_line(tmp_path, ending, message):
    with pytest.raises(InputError, match=message):
        read_map(write_model(tmp_path, RADIAL + ending))


def test_a_load_flow_that_does_not_converge_is_named(tmp_path):
    overload = "New Load.huge bus1=b3 kv=13.8 kw=900000 vminpu=0.001 vlowpu=0.0001"
    with pytest.raises(InputError, match=r"model\.dss at \d+% load: the load flow does not converge"):
        factor(tmp_path, RADIAL + overload)


def test_the_digest_follows_included_files_and_ignores_comments(tmp_path):
    model, included = write_model(tmp_path, "Redirect lines.dss"), tmp_path / "lines.dss"
    digests = []
    for text in (RADIAL, RADIAL + "! a remark", RADIAL.replace("length=3", "length=4")):
        included.write_text(text)
        digests.append(model_digest(model))
    assert digests[0] == digests[1] != digests[2]


def test_lengths_come_in_km_and_a_missing_unit_is_said(tmp_path):
    more = (
        "New Line.d bus1=b2 bus2=b4 length=1 units=mi\nNew Line.e bus1=b4 bus2=b5 length=2\nCalcVoltageBases"
    )
    network = read_map(write_model(tmp_path, RADIAL + more))
    assert network.bus_named["b4"].distance_km == pytest.approx(2 + 3 + 1.609344)
    assert '"e", have no length unit: km is assumed' in said(network.assumptions[0])


WORDS = [
    "new ",
    "set ",
    "redirect ",
    "buscoords ",
    "~",
    "=",
    '"',
    "(",
    "!",
    "/*",
    "*/",
    "\n",
    "\\",
    "..",
    "\0",
    "x" * 300,
]


@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=12))
def test_any_text_is_read_or_refused_with_a_message(tmp_path_factory, words):
    model = tmp_path_factory.getbasetemp() / "fuzzed.dss"
    model.write_text("".join(words), encoding="utf-8")
    with contextlib.suppress(InputError):
        assert all(statement.command for statement in read_script(model).statements)
