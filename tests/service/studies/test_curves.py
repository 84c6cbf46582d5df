from contextlib import suppress
from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.errors import InputError
from analytics.tolerance_curves import SEMI_F47
from service.tools.studies.curves import load_curve

STEPS = ((20, 0), (1500, 0.7), (inf, 0.9))


@pytest.mark.parametrize("name", ["semi-f47", "SEMI F47", "f47"])
def test_a_standard_curve_is_found_by_name(name):
    assert load_curve(name) is SEMI_F47


def test_points_may_be_typed_in_any_unit():
    assert load_curve("20ms:0, 1.5s:70%").lower == STEPS


@pytest.mark.parametrize(
    "content",
    [
        b"duration_ms,voltage_pu\n20,0\n1500,0.7\n",
        b"voltage_pct,duration_s\r\n70,1.5\r\n0,0.02\r\n",
        "Inversor\nDuração (s);Tensão (%)\n0,02;0\n1,500;70\n".encode("cp1252"),
        "duration_ms\tvoltage_pu\n20\t0\n1500\t0.7\n".encode("utf-16"),
    ],
)
def test_a_file_is_read_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "drive.csv").write_bytes(content)
    curve = load_curve(str(tmp_path / "drive.csv"))
    assert (curve.name, curve.lower) == ("drive", STEPS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("duration,voltage\n20,0.5", "duration_ms or duration_s"),
        ("duration_ms,voltage_pu\n20,low", "drive.csv:2: .* not a number"),
        ("duration_ms,voltage_pu\n20,70", "0 to 3 pu"),
        ("duration_ms;voltage_pct\n1.500;70", "units or thousands"),
        ("duration_ms,voltage_pu\n", "at least one point"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "drive.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        load_curve(str(tmp_path / "drive.csv"))


@pytest.mark.parametrize(("text", "cause"), [("500:0.7", "duration's unit"), ("cbema", "not itic, semi-f47")])
def test_a_bad_option_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        load_curve(text)


@given(st.text('0123456789.,:; %-emspu\n"', max_size=30))
def test_any_text_gives_a_curve_or_a_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(f"duration_ms,voltage_pu\n{text}")
    for given_as in (f"1ms:{text}", str(path)):
        with suppress(InputError):
            assert load_curve(given_as).lower[-1][0] == inf
