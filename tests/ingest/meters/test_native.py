import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.events import Event, Reading, Status, Trip
from ingest.kinds.registry import TOPICS
from ingest.meters import native
from ingest.meters.messages import Rejection
from ingest.meters.payloads import MAX_MESSAGE_BYTES
from ingest.recordings.line_ends import PHASORS
from tests.support.command import sagwatch_json
from tests.support.sites import instant, site_from

TABLES = """
[[meters]]
id = "mv"
nominal_kv = 13.8
[[meters]]
id = "fast"
nominal_kv = 13.8
clock_offset_ms = 1500
[[protection]]
id = "f1"
line = "l1"
fuse = [[50, 10], [500, 0.1]]
"""
DECODER = site_from('network = {id = "n"}' + TABLES).decoder
LISBON = site_from('network = {id = "n", timezone = "Europe/Lisbon"}' + TABLES).decoder
NOW = instant("2026-12-01T00:00")
SAG = {"start": "2026-03-01T01:23:53.688+00:00", "duration_ms": 302.2, "voltage_pu": {"A": 0.25}}
START = 1_772_328_233_688_000


def decode(payload, topic="mv/event", decoder=DECODER):
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    (result,) = decoder.decode(f"sagwatch/n/{topic}", data, NOW)
    return result


def test_an_event_keeps_every_field_and_ignores_unknown_ones():
    extras = {
        "prefault_pu": {"A": 1, "C": 0.99},
        "current_a": {"B": 700, "N": 5},
        "angle_jump_deg": {"A": -12},
    }
    event = decode(SAG | extras | {"meter": "mv", "firmware": {"x": [1]}})
    assert event == Event(
        "mv", START, 302.2, (0.25, None, None), (1, None, 0.99), (None, 700, None), (-12, None, None)
    )
    assert type(event.prefault_pu[0]) is float


def test_zero_volts_is_a_value_and_has_one_spelling():
    assert repr(decode(SAG | {"voltage_pu": {"B": -0.0}}).voltage_pu) == "(None, 0.0, None)"


@pytest.mark.parametrize(
    "start", ["2026-02-28T22:23:53.688-03:00", "2026-03-01 01:23:53.688000z", "20260301T012353,688Z"]
)
def test_one_instant_is_one_event_however_it_is_written(start):
    assert decode(SAG | {"start": start}) == decode(SAG)


def test_readings_heartbeats_and_trips_are_read():
    reading = {"time": SAG["start"], "voltage_pu": {"A": 0.99}, "pst": {"C": 0.4}, "unbalance_pct": 0}
    assert decode(reading, "mv/reading") == Reading(
        "mv", START, (0.99, None, None), pst=(None, None, 0.4), unbalance_pct=0
    )
    assert decode({"online": False}, "mv/status") == Status("mv", NOW, False)
    assert decode({"time": SAG["start"]}, "f1/trip") == Trip("f1", START)


def test_a_clock_offset_is_taken_off_the_meters_times_but_not_off_an_arrival():
    assert decode(SAG, "fast/event").start_us == START - 1_500_000
    assert decode({"online": True}, "fast/status").time_us == NOW


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"voltage_pu": {"A": float("nan")}}, "voltage_pu.A is NaN"),
        ({"duration_ms": float("inf")}, "duration_ms is infinite"),
        ({"duration_ms": -1}, "duration_ms is -1, below"),
        ({"duration_ms": 1e300}, "above the limit"),
        ({"duration_ms": True}, "duration_ms must be a JSON number"),
        ({"voltage_pu": {"A": 75}}, "not in percent or volts"),
        ({"voltage_pu": {}}, "voltage_pu is empty"),
        ({"voltage_pu": {"A": None}}, "no value on any phase"),
        ({"voltage_pu": {"A": 0.5, "b": 0.2}}, 'the phase "b"'),
        ({"start": "2026-03-01T01:23:53"}, "has no zone"),
        ({"start": "2026-03-01-03:00"}, "not an ISO 8601 time"),
        ({"start": 1772328233}, "start must be text"),
        ({"start": "1999-12-31T23:59:59Z"}, "wrong clock"),
        ({"start": "0001-01-01T00:00:00+14:00"}, "wrong clock"),
        ({"start": "2026-12-02T00:00:01Z"}, "wrong clock"),
        ({"meter": "fast"}, 'does not match "mv" in the topic'),
    ],
)
def test_a_bad_event_is_set_aside_with_its_cause(change, cause):
    assert cause in decode(SAG | change).reason


@pytest.mark.parametrize("start", ["2000-01-01T00:00:00Z", "2026-12-02T00:00:00Z"])
def test_the_edges_of_a_right_clock_are_accepted(start):
    assert decode(SAG | {"start": start}).start_us == instant(start)


@pytest.mark.parametrize(
    ("topic", "cause"),
    [
        ("mw/event", 'the nearest name is "mv"'),
        ("mv/events", "the topic ends in"),
        ("mv/trip", "unknown device"),
    ],
)
def test_a_wrong_topic_is_named(topic, cause):
    rejection = decode(SAG, topic)
    assert cause in rejection.reason
    assert (rejection.source, json.loads(rejection.payload)) == (f"sagwatch/n/{topic}", SAG)


def test_a_local_time_is_read_in_the_sites_zone_unless_it_is_skipped_or_repeated():
    def at(start):
        return decode(SAG | {"start": start}, decoder=LISBON)

    assert at("2026-07-01T12:00:00").start_us == instant("2026-07-01T11:00")
    assert "happened twice" in at("2026-10-25T01:30:00").reason
    assert "does not exist" in at("2026-03-29T01:30:00").reason


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"", "empty"),
        (b"\xff\xfe{", "not valid JSON"),
        (b"[]", "must be a JSON object"),
        (b" " * MAX_MESSAGE_BYTES + b"{}", "too large"),
        (gzip.compress(bytes(20_000_000)), "once decompressed"),
        (gzip.compress(b"{}")[:-3], "cut short"),
        (b'{"a":' * 33 + b"1" + b"}" * 33, "nested"),
        (b"[" * 100_000, "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_payload_past_a_limit_is_refused(payload, cause):
    rejection = decode(payload)
    assert cause in rejection.reason
    assert len(rejection.payload) <= MAX_MESSAGE_BYTES
    assert DECODER.try_again(rejection, NOW) == (rejection,)


def test_brackets_in_text_are_not_nesting():
    assert decode(SAG | {"note": '[{\\"' * 100}) == decode(SAG)


def test_the_alerts_topic_is_not_read():
    assert DECODER.topics == ("sagwatch/n/+/+",)
    assert not DECODER.handles("sagwatch/n/alerts")
    assert not DECODER.handles("sagwatch/other/mv/event")


def test_a_rejection_can_be_tried_again_once_the_site_is_corrected():
    rejection = decode(SAG | {"start": "2026-03-01T01:23:53.688"})
    assert LISBON.try_again(rejection, NOW) == (decode(SAG),)


def test_a_copy_of_a_site_decodes_for_its_own_meters():
    site = site_from('network = {id = "n"}' + TABLES)
    assert "fast" in site.decoder.meters
    assert "fast" not in site.model_copy(update={"meters": site.meters[:1]}).decoder.meters


def test_a_line_ends_phasors_obey_the_same_rules_on_a_topic_and_in_a_file():
    impedances = ", ".join(f"{name}_ohm_per_km = 0.3" for name in ("r1", "x1", "r0", "x0"))
    decoder = site_from(f'network.id = "n"\nlines = [{{id = "l", length_km = 9, {impedances}}}]').decoder
    phases = {"A": [100, 0], "B": [100, -120], "C": [100, 120]}
    message = {"meter": "l-r", "start": SAG["start"], "fault": {"voltage_kv": phases, "current_a": phases}}
    report = decode(message, "l-r/phasors", decoder)
    assert (report.line, report.end, report.start_us) == ("l", "r", START)
    assert decoder.decode_record(json.dumps(message).encode(), NOW) == (report,)
    assert "does not match" in decode(message, "l-s/phasors", decoder).reason
    assert "wrong clock" in decode(message | {"start": "1970-01-01T00:00Z"}, "l-r/phasors", decoder).reason


per_unit = st.floats(0, 5)
phases = st.tuples(per_unit, st.none() | per_unit, st.none() | per_unit)
times = st.integers(instant("2000-01-01T00:00"), NOW)
meter = st.just("mv")


@given(
    st.builds(Event, meter, times, st.floats(0, 1e9), phases, phases, phases, phases)
    | st.builds(Reading, meter, times, phases, phases, phases, st.none() | per_unit)
    | st.builds(Status, meter, times, st.booleans())
    | st.builds(Trip, st.just("f1"), times)
)
def test_what_is_encoded_comes_back_the_same_from_a_topic_and_from_a_file(message):
    payload = json.dumps(native.encode(message)).encode()
    assert DECODER.decode(native.topic_of("n", message), payload, NOW) == (message,)
    assert DECODER.decode_record(payload, NOW) == (message,)


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | st.text(max_size=12),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ABC\n"), inner),
    max_leaves=4,
)
keys = st.sampled_from(
    [*SAG, "meter", "time", "online", "device", "prefault_pu", "topic", "payload", "fault"]
)


@given(
    st.binary(max_size=40)
    | st.dictionaries(keys, values, max_size=3).map(lambda d: json.dumps(SAG | d).encode()),
    st.sampled_from(
        ["mv/event", "mv/reading", "mv/status", "f1/trip", "\x1b\n/event", "x/phasors", "x/recording"]
    ),
)
def test_no_payload_raises_and_no_reason_can_forge_a_log_line(payload, topic):
    for result in (decode(payload, topic), *DECODER.decode_record(payload, NOW, "mv")):
        assert not isinstance(result, Rejection) or result.reason.isprintable()


@pytest.mark.parametrize(
    ("kind", "shape"), [*((name, topic.shape) for name, topic in TOPICS.items()), ("phasors", PHASORS)]
)
def test_the_published_schema_is_the_one_that_is_enforced(kind, shape):
    published = Path(__file__).parents[3] / "docs" / "schemas" / f"{kind}.schema.json"
    assert json.loads(published.read_text()) == shape.json_schema(), f"run: sagwatch schema {kind}"


def test_the_schema_command_prints_the_events_schema():
    assert sagwatch_json("schema")["required"] == ["start", "duration_ms", "voltage_pu"]
