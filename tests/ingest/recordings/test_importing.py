from datetime import UTC

import pytest

from analytics.errors import InputError
from analytics.events import Event
from analytics.meter import Meter
from analytics.two_ended.reports import LineEndReport
from ingest.recordings.importing import channel_numbers, read_recording_messages
from tests.support.comtrade_files import Comtrade, line_ends, three_phase
from tests.support.line_faults import Fault
from tests.support.line_reports import LINE

METER = Meter(id="mv", nominal_kv=13.8)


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
