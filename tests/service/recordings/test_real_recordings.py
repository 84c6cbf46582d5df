"""Files from real recorders. Their expected sags were computed apart from Sagwatch."""

from typing import get_args

import pytest

from analytics.errors import InputError
from analytics.two_ended.locator import TwoEndedMethod
from analytics.waveforms.channels import choose_set
from analytics.waveforms.detection import detect_events
from service.tools.recordings.opening import open_recording
from tests.support.command import sagwatch_json
from tests.support.shared import shared

XTZ, YGZ = "cn220_xtz/xtz.cfg", "cn220_ygz/ygz.cfg"


def sags(name, numbers=None):
    recording = open_recording(shared(f"recordings/{name}"), None, None)
    events = detect_events(recording, choose_set(recording, "voltage", numbers, "--voltage")).events
    return [event for event in events if event.kind == "sag"]


@pytest.mark.parametrize(
    ("name", "numbers", "phase", "depths_pct", "durations_ms"),
    [
        (XTZ, (5, 6, 7), "A", [66.7, 67.0], [50, 50]),
        (YGZ, (9, 10, 11), "A", [59.1, 59.9], [50, 50]),
        ("intermittent_earth_fault/1.cfg", None, "B", [61.3, 65.3, 61.4, 64.2, 63.6], [30, 50, 90, 40, 20]),
        ("ion7650_transient/keating_1999.CFG", None, "A", [], []),
    ],
)
def test_the_sags_are_within_two_points_and_one_cycle(name, numbers, phase, depths_pct, durations_ms):
    found = sags(name, numbers)
    assert [100 * one.voltage_pu for one in found if one.phase == phase] == pytest.approx(depths_pct, abs=2)
    assert [one.duration_ms for one in found if one.phase == phase] == pytest.approx(durations_ms, abs=20)
    assert all(one.voltage_pu > 0.895 for one in found if one.phase != phase)


def test_the_time_axis_holds_across_a_stretch_of_one_sample_a_cycle():
    first, second = sags(XTZ, (5, 6, 7))
    assert second.start_s - first.start_s == pytest.approx(1.13, abs=0.02)


def test_a_machine_running_down_falls_to_21_percent_on_both_line_voltages():
    assert [one.voltage_pu for one in sags("sepam_rundown/4.CFG")] == pytest.approx([0.21, 0.21], abs=0.02)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (XTZ, "several sets of voltages; choose with --voltage: 1,2,3 .*; 5,6,7"),
        ("psl603_1991_dead/ascii_1991.cfg", "carry no wave of 50 Hz"),
        ("cff_2013_ascii/sample_ascii.cff", "no voltage channel"),
        ("cff_2013_float32/sample_float32.cff", "line frequency is 0 Hz"),
        ("cff_2013_truncated/ascii_cff_2013.cff", "truncated"),
        ("latin1_2013_binary/sample_iso8859-1_bin.cfg", "no voltage channel"),
    ],
)
def test_a_file_with_no_one_answer_says_why(name, cause):
    with pytest.raises(InputError, match=cause):
        sags(name)


@pytest.mark.parametrize("method", get_args(TwoEndedMethod))
def test_the_220_kv_fault_is_about_32_km_from_xtz(method):
    files = (shared(f"recordings/{name}") for name in ("cn220-line.toml", XTZ, YGZ))
    found = sagwatch_json("two-ended", *files, "--method", method)
    assert 30.5 < found["distance_km"] < 33
    assert (found["phases"], found["clock_offset_ms"]) == ("A", pytest.approx(7000, abs=1))
