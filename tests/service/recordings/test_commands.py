import json
from dataclasses import replace

import pytest

from tests.support.command import sagwatch, sagwatch_json
from tests.support.comtrade_files import Comtrade, line_ends, line_toml, three_phase
from tests.support.line_faults import Fault

PNG = b"\x89PNG"


@pytest.fixture
def sag(tmp_path):
    values = three_phase([("A", 0.1, 0.3, 0.5), ("C", 0.1, 0.3, 1.2)])
    return Comtrade(values, 1920, station="$x^$ 线路").write(tmp_path / "sag.cfg")


def two_ended_files(folder, fault):
    (folder / "line.toml").write_text(line_toml())
    s, r = line_ends(fault, 7.003)
    return (
        folder / "line.toml",
        s.write(folder / "s.cfg"),
        replace(r, data_format="ASCII").write(folder / "r.cfg"),
    )


def refusal(*arguments):
    done = sagwatch(*arguments, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


def test_record_prints_messages_that_replay_accepts(sag, tmp_path):
    events = sagwatch_json("record", sag, "--meter", "mv", "--timezone=-03:00")["events"]
    assert [one["voltage_pu"] for one in events] == [
        pytest.approx({"A": 0.5}, abs=1e-3),
        pytest.approx({"C": 1.2}, abs=1e-3),
    ]
    assert events[0]["start"].startswith("2026-03-01T15:00:00.35")
    site = tmp_path / "site.toml"
    site.write_text('[network]\nid = "n"\ntimezone = "Etc/GMT+3"\n[[meters]]\nid = "mv"\nnominal_kv = 13.8\n')
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    from_events, from_recording = (
        sagwatch_json("replay", site, path, "--data-dir", tmp_path / "data")["aggregates"]
        for path in (tmp_path / "events.jsonl", sag)
    )
    assert sorted(one["kind"] for one in from_events) == ["sag", "swell"]
    assert from_recording == from_events


def test_record_prints_a_table_says_what_it_assumed_and_plots(sag, tmp_path):
    done = sagwatch("record", sag, "--plot", tmp_path / "sag.png")
    assert "50.0" in done.stdout
    assert done.stderr.splitlines() == [
        f"{sag}: its file gives no time zone, so its clock is read as UTC; --timezone sets another"
    ]
    assert (tmp_path / "sag.png").read_bytes().startswith(PNG)


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--voltage=1,2,9", "no channel 9"),
        ("--nominal-kv=nan", "--nominal-kv is nan"),
        ("--timezone=Mars", "is not a zone"),
        ("--encoding=hex", "is not an encoding"),
    ],
)
def test_record_refuses_a_bad_option(sag, option, cause):
    assert cause in refusal("record", sag, option)


def test_two_ended_gives_the_distance_from_s_and_a_plot(tmp_path):
    files = two_ended_files(tmp_path, Fault("BCG", 125, 15))
    found = sagwatch_json("two-ended", *files, "--plot", tmp_path / "fault.png")
    assert (found["distance_km"], found["clock_offset_ms"]) == pytest.approx((125, 7003), abs=0.1)
    assert (found["method"], found["fault_type"], found["phases"]) == ("adaptive", "LLG", "BC")
    assert (tmp_path / "fault.png").read_bytes().startswith(PNG)
    assert "LLG fault on BC at 125.00" in sagwatch("two-ended", *files, "--method", "johns-jamali").stdout


def test_two_ended_gives_no_distance_for_an_outside_fault_one_file_twice_or_a_truncated_one(tmp_path):
    line, s, r = two_ended_files(tmp_path, Fault(distance_km=201))
    assert "outside the line" in refusal("two-ended", line, s, r)
    assert "one recording" in refusal("two-ended", line, s, s)
    r.with_suffix(".dat").write_bytes(r.with_suffix(".dat").read_bytes()[:-900])
    assert "r.dat: the data are truncated" in refusal("two-ended", line, s, r)


def test_every_mistake_in_the_line_file_is_named_with_its_line(tmp_path):
    line, s, r = two_ended_files(tmp_path, Fault())
    line.write_text(line_toml().replace("length_km", "lenght_km") + "[s]\nvoltage = [1, 2]\n")
    first, second = refusal("two-ended", line, s, r).splitlines()
    assert first.endswith('line.toml:1: unknown key "lenght_km"; the nearest name is "length_km"')
    assert "line.toml:9: s.voltage: give three different channel numbers" in second
