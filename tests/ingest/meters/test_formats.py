import gzip
import json
from fractions import Fraction

import cbor2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.events import Event, EventOpened, Reading, Status
from ingest.meters.messages import Rejection
from ingest.meters.topics import overlap
from ingest.meters.units import phases_named
from tests.support.sites import instant, site_from

NOW = instant("2026-12-01T00:00")
NOON = instant("2026-01-01T12:00")
DECODER = site_from("""
network = {id = "n", frequency_hz = 50, timezone = "UTC"}
meters = [
  {id = "pq", nominal_kv = 0.4, reference_v = 200, format = "pqopen", topic = "dt/pqopen/box7/#"},
  {id = "pq1", nominal_kv = 0.4, reference_v = 200, format = "pqopen", phases = "C"},
  {id = "sh", nominal_kv = 0.4, reference_v = 200, format = "shelly", phases = "AB"},
  {id = "ta", nominal_kv = 0.4, reference_v = 200, format = "tasmota", phases = "B", timezone = "Etc/GMT+3"},
  {id = "kr", nominal_kv = 0.2, format = "kron", wiring = "delta"},
  {id = "relay", nominal_kv = 13.8, wiring = "delta", vt_ratio = 120, format = "acme", topic = "acme/7/+"},
  {id = "log", nominal_kv = 13.8, format = "batch", clock_offset_ms = 1000},
]

[formats.acme]
voltage_unit = "volts"
time_format = "%d/%m/%Y %H:%M:%S.%f"
ignore = "kind == 'energy'"
event = {when = "kind == 'dip'", start = "at", duration = "dip.cycles", duration_unit = "cycles", \
voltage = "dip.min", phase = "dip.on", current_a = {A = "i[0]"}}
reading = {when = "kind == 'rms'", voltage = {A = '"U1-2"'}, unbalance_pct = "k"}
status = {when = "kind == 'link'", online = "state == 'up'"}

[formats.batch]
voltage_unit = "percent"
time_format = "epoch_ms"
event = {each = "events", start = "t0", end = "t1", voltage = {A = "u[0]", B = "u[1]"}, prefault = "pre"}
""").decoder

PQ_SAG = {
    "type": "event",
    "event_type": "LEVEL_LOW",
    "timestamp": 1767268800.25,
    "channel": "U3_1p_hp_rms",
    "data": {"duration": 0.1200000047, "extrem_value": 100, "id": "1"},
}
PQ_EVENT = Event("pq", NOON + 250_000, 120, (None, None, 0.5))
DIP = {
    "kind": "dip",
    "at": "01/01/2026 12:00:00.5",
    "dip": {"cycles": 6, "min": "57.5", "on": "CA"},
    "i": [900],
}
BATCH = {"events": [{"t0": 1767268801000, "t1": 1767268801080, "u": [0, 89.7], "pre": 101}]}
SAMPLES = {
    "dt/pqopen/box7/event/json": PQ_SAG,
    "dt/pqopen/box7/agg_data/json": {
        "type": "aggregated_data",
        "timestamp": 1767268800,
        "data": {"U1_rms": 198, "U2_rms": 202, "U1_THD": 2.5, "U2_pst": 0.3, "U_unbal_2": 0.4},
    },
    "sh/status/em:0": {"a_voltage": 202, "b_voltage": 0, "c_voltage": 0},
    "tele/ta/SENSOR": {"Time": "2026-01-01T09:00:00", "ENERGY": {"Voltage": 198}},
    "sagwatch/n/kr/data": [
        {"variable": "data", "time": "2026-01-01 12:00:00", "metadata": {"U1": 9, "U23": 190}}
    ],
    "acme/7/out": DIP,
    "sagwatch/n/log/data": BATCH,
}


def decode(topic, payload=None, **options):
    payload = SAMPLES[topic] if payload is None else payload
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    assert sum(overlap(topic, subscribed) for subscribed in DECODER.topics) == 1
    return list(DECODER.decode(topic, data, NOW, **options))


def backlog(*payloads):
    return cbor2.dumps([{"subtopic": "event/gjson", "payload": payload} for payload in payloads])


def test_a_pqopen_event_counts_only_once_it_is_closed():
    opened = PQ_SAG | {"data": {"duration": None, "extrem_value": 150, "id": "1"}}
    assert decode("dt/pqopen/box7/event/json", opened) == [
        EventOpened("pq", NOON + 250_000, (None, None, 0.75))
    ]
    assert decode("dt/pqopen/box7/event/json") == [PQ_EVENT]


def test_pqopen_gives_the_same_event_plain_zipped_and_in_a_backlog():
    zipped = gzip.compress(json.dumps(PQ_SAG).encode())
    assert decode("dt/pqopen/box7/event/gjson", zipped) == [PQ_EVENT]
    assert decode("dt/pqopen/box7/mixed/cbor", backlog(zipped)) == [PQ_EVENT]


def test_a_damaged_message_of_a_backlog_costs_no_other():
    bad, good = decode("dt/pqopen/box7/mixed/cbor", backlog(b"\x1f\x8bxx", json.dumps(PQ_SAG)))
    assert (good, bad.payload) == (PQ_EVENT, b"\x1f\x8bxx")


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (backlog(*[gzip.compress(bytes(200_000))] * 400), "once decompressed"),
        (cbor2.dumps([0] * 20_001), "20,000 messages"),
        (b"\x81" * 5000, "not a valid CBOR"),
        (b"\x9b" + b"\x7f" * 8, "not a valid CBOR"),
        (cbor2.dumps([Fraction(1, 3)]), "not a valid CBOR"),
    ],
    ids=["bomb", "many", "deep", "endless", "tagged"],
)
def test_a_backlog_past_a_limit_is_refused_as_one(payload, cause):
    (rejection,) = decode("dt/pqopen/box7/mixed/cbor", payload)
    assert cause in rejection.reason


def test_a_pqopen_reading_has_distortion_flicker_and_unbalance():
    assert decode("dt/pqopen/box7/agg_data/json") == [
        Reading("pq", NOON, (0.99, 1.01, None), (2.5, None, None), (None, 0.3, None), 0.4)
    ]


def test_a_level_event_of_a_current_is_not_taken_for_a_sag():
    (rejection,) = decode("dt/pqopen/box7/event/json", PQ_SAG | {"channel": "I1_1p_hp_rms"})
    assert 'not a message of the format "pqopen"' in rejection.reason


def test_a_single_phase_meter_reports_on_the_phase_that_the_site_gives_it():
    (event,) = decode("dt/pqopen/pq1/event/json", PQ_SAG | {"channel": "U1_1p_hp_rms"})
    assert event.voltage_pu == (None, None, 0.5)
    assert decode("tele/ta/SENSOR") == [Reading("ta", NOON, (None, 0.99, None))]


def test_shelly_is_timed_by_its_arrival_and_its_unwired_input_is_left_out():
    assert decode("sh/status/em:0") == [Reading("sh", NOW, (1.01, 0.0, None))]
    assert "retained" in decode("sh/status/em:0", retained=True)[0].reason


def test_the_makers_own_last_wills_are_statuses():
    assert decode("sh/online", b"false") == [Status("sh", NOW, False)]
    assert decode("tele/ta/LWT", b"Online", retained=True) == [Status("ta", NOW, True)]


def test_a_kron_in_delta_gives_its_line_voltages():
    assert decode("sagwatch/n/kr/data") == [Reading("kr", NOON, (None, 0.95, None))]


def test_a_mapping_converts_line_volts_behind_a_vt_cycles_and_a_time_pattern():
    # 13,800 V over a ratio of 120 is 115 V; six cycles at 50 Hz are 120 ms; CA is a delta meter's C.
    assert decode("acme/7/out") == [
        Event("relay", NOON + 500_000, 120, (None, None, 0.5), current_a=(900, None, None))
    ]


def test_a_mapping_tells_its_kinds_of_message_apart():
    assert decode("acme/7/x", {"kind": "rms", "U1-2": 115, "k": 1}) == [
        Reading("relay", NOW, (1, None, None), unbalance_pct=1)
    ]
    assert decode("acme/7/x", {"kind": "link", "state": "down"}) == [Status("relay", NOW, False)]
    assert decode("acme/7/x", {"kind": "energy"}) == []
    assert "kind == 'dip'" in decode("acme/7/x", {"kind": "Dip"})[0].reason


def test_a_bad_item_of_a_list_costs_no_other():
    event, rejection = decode("sagwatch/n/log/data", {"events": [{"t0": 5}, *BATCH["events"]]})
    assert event == Event("log", NOON, 80, (0, 0.897, None), (1.01, 1.01, 1.01))
    assert "wrong clock" in rejection.reason


@pytest.mark.parametrize(
    ("dip", "cause"),
    [
        ({"min": 57.5, "on": "A"}, "dip.cycles is missing"),
        ({"cycles": 6, "on": "A"}, "no number at dip.min"),
        ({"cycles": 6, "min": "low", "on": "A"}, 'dip.min must be a number, not "low"'),
        ({"cycles": 6, "min": "nan", "on": "A"}, "NaN"),
        ({"cycles": 6, "min": 57.5, "on": "N"}, "must name a phase"),
        ({"cycles": 6, "min": 6900, "on": "A"}, "vt_ratio"),
    ],
)
def test_a_mapped_message_that_does_not_fit_names_the_path(dip, cause):
    assert cause in decode("acme/7/out", DIP | {"dip": dip})[0].reason


@pytest.mark.parametrize(
    ("name", "phases"),
    [("L1", "A"), ("r", "A"), ("S", "B"), ("Fase T", "C"), ("V2-N", "B"), ("A, C", "AC"), ("L1-L2", "AB"),
     ("Trifásico", "ABC"), ("U2_1p_hp_rms", "B"), ("N", ""), ("L4", ""), ("AA", ""), ("", "")],
)  # fmt: skip
def test_phases_are_known_by_their_usual_names(name, phases):
    assert phases_named(name) == phases


junk = st.sampled_from(
    [None, True, -1, 1e308, 10**400, float("nan"), "", "\n", "1e999", [], [[]], {}, {"a": 1}]
)


@st.composite
def damaged(draw, value):
    if isinstance(value, dict | list) and draw(st.integers(0, 4)):
        copy = value.copy()
        key = draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
        copy[key] = draw(damaged(value[key]))
        return copy
    return draw(junk)


@settings(max_examples=600)
@given(st.sampled_from(list(SAMPLES)), st.data())
def test_no_damage_to_a_makers_message_raises_or_lets_a_wild_value_through(topic, data):
    for result in decode(topic, json.dumps(data.draw(damaged(SAMPLES[topic]))).encode()):
        assert isinstance(result, Rejection) or all(0 <= (value or 0) <= 5 for value in result.voltage_pu)


@given(st.integers(0, 200), st.binary(max_size=4))
def test_no_damage_to_a_backlog_raises_or_invents_an_event(position, noise):
    whole = backlog(gzip.compress(json.dumps(PQ_SAG).encode(), mtime=0))
    for result in decode("dt/pqopen/box7/mixed/cbor", whole[:position] + noise + whole[position + 2 :]):
        assert isinstance(result, Rejection) or result == PQ_EVENT


@pytest.mark.parametrize("early_s", [0, 0.012])
def test_a_pqopen_reading_is_stored_at_the_start_of_the_interval_that_its_stamp_ends(early_s):
    topic = "dt/pqopen/box7/agg_data/json"
    payload = SAMPLES[topic] | {"timestamp": 1767269400 - early_s, "interval_sec": 600}
    [reading] = DECODER.decode(topic, json.dumps(payload).encode(), NOW)
    assert reading.time_us == NOON


@pytest.mark.parametrize("wiring", ["wye", "delta"])
def test_a_krons_mean_line_voltage_stands_for_its_phases_when_it_comes_alone(wiring):
    meter = f'{{id = "k", nominal_kv = 0.22, format = "kron", wiring = "{wiring}"}}'
    decoder = site_from(f'network = {{id = "n", timezone = "UTC"}}\nmeters = [{meter}]').decoder
    payload = [{"variable": "data", "time": "2026-01-01 12:00:00", "metadata": {"U0": 209}}]
    assert decoder.decode("sagwatch/n/k/data", json.dumps(payload).encode(), NOW) == [
        Reading("k", NOON, (0.95,) * 3)
    ]
