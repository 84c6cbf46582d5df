import contextlib
import json
import re
from datetime import UTC

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.errors import InputError
from ingest.recordings.line_ends import MAX_RECORDING_BYTES, decode_line_end
from tests.support.comtrade_files import line_ends
from tests.support.line_faults import Fault
from tests.support.line_reports import LINE

THREE = {"A": [2, 90], "B": [2, 180], "C": [2, 0]}
MESSAGE = {"start": "2026-03-01T12:00:00Z", "fault": {"voltage_kv": THREE, "current_a": THREE}}


def decode(message, end="tie-r", kind="phasors", zone=None):
    payload = message if isinstance(message, bytes) else json.dumps(message).encode()
    return decode_line_end([LINE], end, kind, payload, zone, 60)


def test_phasors_are_read_from_kilovolts_amperes_and_degrees():
    report = decode(MESSAGE)
    assert (report.line, report.end, report.start_us, report.prefault) == (
        "tie",
        "r",
        1772366400_000_000,
        None,
    )
    assert report.fault[0].voltage_v == pytest.approx((2000j, -2000, 2000))
    assert report.fault[0].current_a == pytest.approx((2j, -2, 2))


def test_a_recording_is_the_same_message_as_a_cff_or_a_zip():
    s, _ = line_ends(Fault())
    assert decode(s.cff(), "tie-s", "recording", UTC) == decode(s.zipped(), "tie-s", "recording", UTC)


@pytest.mark.parametrize(
    ("message", "options", "cause"),
    [
        (MESSAGE, {"end": "tie-q"}, 'unknown line end "tie-q"'),
        (MESSAGE | {"start": "2026-03-01T12:00:00"}, {}, "has no zone"),
        (MESSAGE | {"fault": {"voltage_kv": THREE}}, {}, "fault.current_a is missing"),
        (
            MESSAGE | {"prefault": {"voltage_kv": THREE, "current_a": THREE | {"B": [1]}}},
            {},
            "prefault.current_a must",
        ),
        (MESSAGE | {"fault": {"voltage_kv": THREE | {"A": [-1, 0]}, "current_a": THREE}}, {}, "RMS value"),
        (MESSAGE, {"kind": "recording"}, "not a COMTRADE recording"),
    ],
)
def test_a_bad_message_is_refused_with_its_cause(message, options, cause):
    with pytest.raises(InputError, match=cause):
        decode(message, **options)


def test_a_recording_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit of 32 MB"):
        decode(bytes(MAX_RECORDING_BYTES + 1), kind="recording")


_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ABC"), inner),
    max_leaves=6,
)


@given(st.sampled_from(["start", "duration_ms", "fault", "prefault", "A"]), _JSON)
def test_any_value_gives_a_finite_report_or_a_reason(key, value):
    change = (
        {"fault": {"voltage_kv": THREE | {"A": value}, "current_a": THREE}} if key == "A" else {key: value}
    )
    with contextlib.suppress(InputError):
        assert not re.search("nan|inf", repr(decode(MESSAGE | change)))
