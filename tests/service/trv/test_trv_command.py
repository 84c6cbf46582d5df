import pytest

from service.examples.catalogue import example_site
from tests.support.command import sagwatch, sagwatch_json
from tests.support.rated_feeder import AMPLE, JUDGED_STRICTLY, MODEL, write_site
from tests.support.shared import shared

CHECK = ("trv", "check", "--rated-kv", 15, "--interrupting-ka", 25, "--fault-ka", 10, "--fault", "terminal")
NUMBERS = ("--peak-kv", 30.97, "--rrrv", 0.31)


def test_check_gives_the_verdict_of_the_papers_breaker_with_exit_status_0(tmp_path):
    verdict = sagwatch_json(*CHECK, *NUMBERS, "--plot", tmp_path / "trv.svg")
    assert (verdict["superseded"], verdict["causes"], verdict["assumed"]) == (True, ["peak"], ["class = S2"])
    assert verdict["envelope"].pop("duty") == "T60"
    expected = {"peak_kv": 30.3, "rrrv_kv_per_us": 1.44, "t3_us": 21}
    assert verdict["envelope"] == pytest.approx(expected, rel=0.005)
    assert verdict["peak_margin_pct"] == pytest.approx(-2.2, abs=0.05)
    assert "superseded by peak" in (tmp_path / "trv.svg").read_text()
    assert "Superseded: peak 30.97 kV is past its 30.31 kV." in sagwatch(*CHECK, *NUMBERS).stdout


def test_check_judges_a_waveform_against_the_makers_envelope(tmp_path):
    (tmp_path / "trv.csv").write_text("time (us),voltage (kV)\n0,0\n10,15\n20,25\n30,20\n")
    verdict = sagwatch_json(*CHECK, "--envelope", "peak_kv=30,t3_us=25", "--waveform", tmp_path / "trv.csv")
    assert (verdict["peak_kv"], verdict["rrrv_kv_per_us"], verdict["causes"]) == (25, 1.5, ["rate"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*NUMBERS, "--rated-kv", 27), "no TRV table for a rated voltage of 27 kV"),
        ((*NUMBERS, "--interrupting-ka", 0), "--interrupting-ka must be at least"),
        ((*NUMBERS, "--rrrv", "nan"), "--rrrv must be above 0"),
        ((*NUMBERS, "--envelope", "30,25"), "--envelope takes peak_kv=30,t3_us=25"),
        (("--peak-kv", 30), "give either --peak-kv and --rrrv"),
        (("--waveform", "volts.csv"), "points to a wrong unit"),
        (("--waveform", "absent.csv"), "absent.csv: No such file"),
    ],
)
def test_check_names_a_mistake_and_exits_2(arguments, cause, tmp_path):
    (tmp_path / "volts.csv").write_text("t_us,u_kv\n0,0\n10,15000\n20,25000\n")
    done = sagwatch(*CHECK, *arguments, "--json", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_study_lists_both_faults_the_remedies_and_what_it_did_not_assess(tmp_path):
    site = write_site(tmp_path, breaker=JUDGED_STRICTLY, recloser=AMPLE)
    study = sagwatch_json("trv", "study", site, "--waveforms", cwd=tmp_path)
    assert [(duty["device"], duty["fault"], duty["superseded"]) for duty in study["duties"]] == [
        ("breaker", "terminal", False),
        ("breaker", "short-line", True),
        ("recloser", "terminal", False),
        ("recloser", "short-line", False),
    ]
    assert max(study["duties"][0]["waveform"]["voltage_kv"]) == study["duties"][0]["peak_kv"]
    assert study["devices"][0]["remedies"]["capacitors"]["line_cells"] == 1
    assert study["devices"][1]["remedies"] is None
    assert study["not_assessed"] == [{"device": "fuse", "reason": "It has no rating."}]
    text = sagwatch("trv", "study", site, cwd=tmp_path).stdout
    assert all(words in text for words in ("superseded: rate", "Not assessed: fuse", "does not replace"))
    assert (tmp_path / "sagwatch-data" / "trv" / "small.png").read_bytes().startswith(b"\x89PNG")


def test_study_refuses_a_rating_below_the_networks_voltage(tmp_path):
    site = write_site(tmp_path, MODEL, breaker="voltage_kv = 12, envelope = { peak_kv = 30, t3_us = 25 }")
    done = sagwatch("trv", "study", site, cwd=tmp_path)
    assert done.returncode == 2
    assert "12 kV, is below the network's 13.8 kV" in done.stderr


def test_the_demo_has_a_device_that_is_superseded_and_one_that_is_not(tmp_path):
    study = sagwatch_json("trv", "study", example_site("demo"), cwd=tmp_path)
    assert {device["superseded"] for device in study["devices"]} == {True, False}


def test_a_25_ka_breaker_on_a_3_ka_bus_is_not_superseded(tmp_path):
    (device,) = sagwatch_json("trv", "study", shared("inputs/trv/site.toml"), cwd=tmp_path)["devices"]
    assert (device["superseded"], device["remedies"]) == (False, None)


def test_check_holds_a_short_line_waveform_against_the_type_test_and_two_numbers_as_the_paper_does(tmp_path):
    (tmp_path / "trv.csv").write_text("time (us),voltage (kV)\n0,0\n1,4.6\n2,2.5\n3,4.5\n31,17\n60,12\n")
    short_line = (*CHECK[:-1], "short-line")
    wave, numbers = ("--waveform", tmp_path / "trv.csv"), ("--peak-kv", 17, "--rrrv", 4.6)
    asked = wave, (*wave, "--frequency-hz", 50), numbers, (*numbers, "--short-line", "type-test")
    assert [sagwatch_json(*short_line, *each)["causes"] for each in asked] == [[], ["rate"], ["rate"], []]
