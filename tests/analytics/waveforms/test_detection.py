from dataclasses import replace

import numpy as np
import pytest

from analytics.errors import InputError
from analytics.waveforms.channels import choose_set
from analytics.waveforms.detection import detect_events
from tests.support.comtrade_files import Comtrade, three_phase
from tests.support.line_reports import opened


def detect(values, rate_hz=1920, **options):
    recording = opened(Comtrade(values, rate_hz))
    return detect_events(recording, choose_set(recording, "voltage", None, "--voltage"), **options)


@pytest.mark.parametrize("from_crossings", [False, True])
@pytest.mark.parametrize(("share", "kind"), [(0.0, "sag"), (0.45, "sag"), (0.85, "sag"), (1.3, "swell")])
def test_an_event_has_its_depth_and_its_duration_to_a_cycle(share, kind, from_crossings):
    [event] = detect(three_phase([("B", 0.104, 0.304, share)]), from_crossings=from_crossings).events
    assert (event.phase, event.kind, event.complete) == ("B", kind, True)
    assert event.voltage_pu == pytest.approx(share, abs=0.002)
    assert event.duration_ms == pytest.approx(200, abs=17)
    assert 0.104 < event.start_s < 0.104 + 1.5 / 60


def test_windows_can_open_at_the_zero_crossings_of_their_own_phase():
    phases = detect(three_phase([]), from_crossings=True).phases
    for index, one in enumerate(phases):
        assert np.sin(2 * np.pi * (60 * one.traces[0].time_s - index / 3)) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("between", "count"), [(0.91, 1), (0.93, 2)])
def test_a_sag_ends_only_two_percent_above_its_threshold(between, count):
    levels = [("A", 0.1, 0.4, 0.7), ("A", 0.2, 0.3, between)]
    assert len(detect(three_phase(levels)).events) == count


def test_a_dip_that_stays_above_ninety_percent_is_no_event():
    assert detect(three_phase([("A", 0.1, 0.3, 0.905)])).events == ()


def test_the_windows_follow_a_frequency_far_from_nominal():
    for one in detect(three_phase([], frequency_hz=54)).phases:
        assert one.traces[0].rms == pytest.approx(7967.4, rel=0.003)


def test_a_nominal_voltage_replaces_the_pre_event_value():
    values = three_phase([("A", 0.1, 0.3, 0.5)], volts=1.04 * 13_800 / np.sqrt(3))
    assert detect(values).events[0].voltage_pu == pytest.approx(0.5, abs=0.001)
    assert detect(values, nominal_kv=13.8).events[0].voltage_pu == pytest.approx(0.52, abs=0.001)


def test_a_nominal_voltage_of_another_level_is_refused():
    with pytest.raises(InputError, match="does not fit a nominal voltage of 138 kV"):
        detect(three_phase([], volts=115), nominal_kv=138)


def test_a_sag_that_outlasts_the_recording_is_marked():
    detection = detect(three_phase([("C", 0.3, 9, 0.6)]))
    assert not detection.events[0].complete
    assert "lasted at least" in detection.notes[0]


def test_a_recording_that_begins_dead_needs_a_nominal_voltage():
    values = three_phase([(phase, 0, 0.2, 0) for phase in "ABC"])
    with pytest.raises(InputError, match="give the nominal voltage"):
        detect(values)
    assert [event.voltage_pu for event in detect(values, nominal_kv=13.8).events] == [0, 0, 0]


def test_a_dead_phase_is_left_out_and_named():
    detection = detect(three_phase([("C", 0, 9, 0), ("A", 0.1, 0.2, 0.5)]))
    assert [event.phase for event in detection.events] == ["A"]
    assert "phase C is left out" in detection.notes[0]


def test_a_stretch_of_one_sample_a_cycle_invents_no_sag():
    recording = opened(Comtrade(three_phase([], seconds=1), 1920))
    kept = np.r_[0:480, 480:1440:32, 1440:1920]
    channels = tuple(replace(one, values=one.values[kept]) for one in recording.channels)
    recording = replace(recording, time_s=recording.time_s[kept], channels=channels)
    detection = detect_events(recording, choose_set(recording, "voltage", None, "--voltage"))
    assert detection.events == ()
    assert detection.notes == ("0.5 s of 0.999 s hold too few samples for an RMS, and were not searched",)


@pytest.mark.parametrize(("phases", "share"), [("ABC", 0.6), ("B", 0.8), ("C", 0)])
def test_a_recording_that_begins_in_a_sag_has_no_swell(phases, share):
    detection = detect(three_phase([(phase, 0, 0.1, share) for phase in phases]))
    assert [(one.phase, one.kind) for one in detection.events] == [(phase, "sag") for phase in phases]
    assert detection.events[0].voltage_pu == pytest.approx(share, abs=0.002)


def test_a_swell_that_outlasts_the_recording_stays_a_swell_and_the_doubt_is_said():
    detection = detect(three_phase([(phase, 0.2, 9, 1.2) for phase in "ABC"]))
    assert {event.kind for event in detection.events} == {"swell"}
    assert "may be the recovery from a sag" in detection.notes[-1]


@pytest.mark.parametrize("nominal_kv", [None, 13.8])
@pytest.mark.parametrize("ramp_s", [0.02, 0.05, 0.15])
def test_a_ramp_from_zero_is_no_reference_and_no_event(ramp_s, nominal_kv):
    values = three_phase([("B", 0.3, 0.4, 0.7)]) * np.minimum(np.arange(960) / 1920 / ramp_s, 1)
    detection = detect(values, nominal_kv=nominal_kv)
    assert [(one.phase, round(one.voltage_pu, 2)) for one in detection.events] == [("B", 0.7)]
    assert "ramp up from zero" in detection.notes[0]
