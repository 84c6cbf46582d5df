from datetime import UTC

import numpy as np
import pytest

from analytics.errors import InputError
from analytics.events import Event
from analytics.two_ended.reports import LineEndReport
from ingest.files.options import FileOptions
from ingest.meters.source import MeterSource as Meter
from ingest.recordings import importing
from ingest.recordings.importing import channel_numbers
from tests.support.comtrade_files import START, Comtrade, line_ends, three_phase
from tests.support.line_faults import Fault
from tests.support.line_reports import LINE
from tests.support.sites import instant

METER = Meter(id="mv", nominal_kv=13.8)


def read_recording_messages(path, meters, lines, zone, meter, **options):
    return importing.read_recording_messages(path, meters, lines, zone, FileOptions(meter, **options))


def sag_file(tmp_path, volts=1.04 * 7967.4):
    levels = [("A", 0.1, 0.3, 0.5), ("B", 0.1, 0.3, 0.95)]
    return Comtrade(three_phase(levels, volts=volts), 1920).write(tmp_path / "sag.cfg")


def test_a_meters_event_is_relative_to_its_nominal_voltage_with_the_healthy_phases(tmp_path):
    [event] = read_recording_messages(sag_file(tmp_path), [METER], [], UTC, None).messages
    assert event.meter == "mv"
    assert event.voltage_pu == pytest.approx((0.52, 0.988, 1.04), abs=0.002)
    assert event.prefault_pu == pytest.approx((1.04, 1.04, 1.04), abs=0.001)


def test_a_recording_in_secondary_volts_is_relative_to_its_own_start_and_says_so(tmp_path):
    read = read_recording_messages(sag_file(tmp_path, volts=66.4), [METER], [], UTC, "mv")
    assert read.messages[0].voltage_pu[0] == pytest.approx(0.5, abs=0.001)
    assert "relative to the pre-event voltage" in read.notes[0]


def test_the_meters_clock_offset_is_taken_off(tmp_path):
    plain, ahead = (
        read_recording_messages(sag_file(tmp_path), [meter], [], UTC, "mv").messages[0].start_us
        for meter in (METER, METER.model_copy(update={"clock_offset_ms": 250}))
    )
    assert plain - ahead == 250_000


def test_a_device_that_is_a_meter_and_a_line_end_gives_both_kinds_and_is_known_by_its_file(tmp_path):
    path = line_ends(Fault())[0].write(tmp_path / "tie-s.cfg")
    read = read_recording_messages(path, [METER, Meter(id="tie-s", nominal_kv=440)], [LINE], UTC, None)
    assert [type(one) for one in read.messages] == [LineEndReport, Event]


@pytest.mark.parametrize(("source", "cause"), [(None, "say with --meter"), ("mw", 'nearest name is "mv"')])
def test_an_unknown_recorder_is_refused(tmp_path, source, cause):
    with pytest.raises(InputError, match=cause):
        read_recording_messages(sag_file(tmp_path), [METER], [LINE], UTC, source)


@pytest.mark.parametrize("text", ["", "a,b,c", "1,1,2", "1,2,3,4", "1.5", "²"])
def test_bad_channel_numbers_are_refused(text):
    with pytest.raises(InputError, match="such as 5,6,7"):
        channel_numbers(text)


@pytest.mark.parametrize("share", [0, 0.4, 0.73])
def test_a_recording_that_begins_in_a_sag_is_relative_to_the_nominal_and_has_no_prefault_value(
    tmp_path, share
):
    path = Comtrade(three_phase([(phase, 0, 0.1, share) for phase in "ABC"]), 1920).write(
        tmp_path / "late.cfg"
    )
    events = read_recording_messages(path, [METER], [], UTC, None).messages
    voltages_pu = [value for event in events for value in event.voltage_pu if value is not None]
    assert voltages_pu == pytest.approx([share] * 3, abs=0.001)
    assert {event.prefault_pu for event in events} == {(None, None, None)}


@pytest.mark.parametrize("rate_hz", [600, 1000, 15_360])
def test_an_event_keeps_its_trend_and_a_waveform_with_true_magnitudes_and_angles(tmp_path, rate_hz):
    voltages = three_phase([("A", 0.2, 0.4, 0.5)], rate_hz=rate_hz)
    currents = three_phase([("A", 0.2, 0.4, 12)], rate_hz=rate_hz, volts=100)
    path = Comtrade(np.vstack([voltages, currents]), rate_hz, data_format="BINARY").write(tmp_path / "f.cfg")
    [event] = read_recording_messages(path, [METER], [], UTC, None).messages
    trend, wave = event.rms, event.waveform
    assert (trend.offset_ms, wave.offset_ms) == pytest.approx((-100, -100), abs=0.1)
    assert (trend.voltage_pu[0][0], trend.voltage_pu[0][20]) == pytest.approx((1, 0.5), abs=0.005)
    assert (trend.current_a[0][20], trend.current_a[1][20]) == pytest.approx((1200, 100), rel=0.01)
    start_s = (event.start_us - instant(START.isoformat())) / 1e6
    time_s = start_s + (wave.offset_ms + wave.step_ms * np.arange(len(wave.voltage_pu[0]))) / 1000
    steady = (time_s > 0.22) & (time_s < 0.38)
    unit = np.sqrt(2) * np.sin(2 * np.pi * 60 * time_s[steady])
    assert np.array(wave.voltage_pu[0])[steady] == pytest.approx(0.5 * unit, abs=0.001)
    assert np.array(wave.current_a[0])[steady] == pytest.approx(1200 * unit, abs=2)


def test_what_is_kept_of_a_long_event_is_capped(tmp_path):
    values = three_phase([("A", 0.2, 11.5, 0.5)], seconds=12, rate_hz=600)
    path = Comtrade(values, 600, data_format="BINARY").write(tmp_path / "long.cfg")
    [event] = read_recording_messages(path, [METER], [], UTC, None).messages
    assert (len(event.rms.voltage_pu[0]), len(event.waveform.voltage_pu[0])) == (1200, 480)
