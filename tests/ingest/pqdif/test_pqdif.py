import csv
import struct
from contextlib import suppress
from datetime import UTC, timedelta
from uuid import UUID

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.errors import InputError
from analytics.events import Event, Reading
from ingest.files.options import FileOptions
from ingest.files.reading import read_files
from ingest.pqdif import records, tags
from ingest.pqdif.findings import PqdifOptions, find_in_pqdif
from ingest.pqdif.observations import read_pqdif
from ingest.recordings.line_ends import decode_line_end
from tests.support.command import sagwatch_json
from tests.support.comtrade_files import three_phase
from tests.support.line_faults import Fault, waveforms
from tests.support.line_reports import LINE
from tests.support.pqdif_files import START, Pqdif, Track, chain, collection, trend, waveform
from tests.support.shared import shared
from tests.support.sites import instant, site_from

START_US = instant(START.isoformat())
NOW = instant("2026-12-01T00:00")
SAG = [[1] * 10 + [0.6] * 6 + [1] * 5, [1] * 10 + [0.95] * 6 + [1] * 5, [1] * 21]
WAVES = three_phase([("A", 0.05, 0.15, 0.6)], seconds=0.25)


def found(content, **options):
    return find_in_pqdif(read_pqdif(content), PqdifOptions(UTC, **options))


@pytest.fixture
def read(tmp_path):
    def read_content(content, meter="nominal_kv = 13.8", name="meter.pqd", **options):
        site = site_from(f'network = {{id = "n", timezone = "UTC"}}\nmeters = [{{id = "m", {meter}}}]')
        (tmp_path / name).write_bytes(content)
        return list(read_files([tmp_path / name], site.decoder, FileOptions(**options), NOW))

    return read_content


def test_the_classic_sample_has_the_sags_that_its_trends_show():
    events = sagwatch_json("record", shared("pqdif/example.pqd"))["events"]
    assert [(one["start"][:19], one["voltage_pu"]) for one in events] == [
        (start, {phase: pytest.approx(voltage_pu, abs=0.001)})
        for start, phase, voltage_pu in [
            ("1999-06-02T00:50:18", "B", 0.869),
            ("1999-06-02T19:03:55", "B", 0.871),
            ("1999-06-13T19:45:59", "A", 0.888),
            ("1999-06-13T19:45:59", "B", 0.894),
            ("1999-06-13T19:45:59", "C", 0.9),
        ]
    ]


def test_the_classic_sample_is_imported_though_it_is_from_1999(read):
    messages = read(shared("pqdif/example.pqd").read_bytes(), 'nominal_kv = 34, wiring = "delta"')
    events = [one for one in messages if isinstance(one, Event)]
    assert len(events) == 5
    assert all(isinstance(one, Reading) for one in messages[5:])
    assert messages[5].voltage_pu[0] == pytest.approx(31601 * 1.0957875 / 34000, abs=1e-5)
    assert min(events[0].rms.voltage_pu[1]) == pytest.approx(0.869, abs=0.001)
    assert all(events[0].waveform.current_a)


def test_the_tags_are_those_of_the_standard():
    listed = {row["value"] for row in csv.DictReader(shared("pqdif/tags.csv").read_text().splitlines())}
    own = [value for value in vars(tags).values() if isinstance(value, bytes) and value != tags.SIGNATURE]
    own += [*tags.QUANTITY_TYPES, *tags.VALUE_TYPES, *tags.CHARACTERISTICS]
    assert {str(UUID(bytes_le=value)) for value in own} <= listed


@pytest.mark.parametrize("packed", [True, False])
def test_an_rms_variation_is_an_event_with_its_trend(read, packed):
    currents = trend([[1] * 10 + [9] * 6 + [1] * 5] * 3, volts=100, unit="A")
    [event] = read(Pqdif([(START, trend(SAG, scale=0.5) + currents)]).content(packed), name="export.bin")
    assert (event.start_us, event.duration_ms) == (START_US + 166_667, 100)
    assert event.voltage_pu == pytest.approx((0.6, 0.95, 1), abs=2e-4)
    assert (event.rms.offset_ms, event.rms.step_ms) == pytest.approx((-100, 1000 / 60))
    assert event.rms.voltage_pu[0] == pytest.approx([1] * 6 + [0.6] * 6 + [1] * 4, abs=2e-4)
    assert event.rms.current_a[0][5:7] == (100, 900)


def test_a_trend_that_keeps_extremes_gives_them_and_not_the_mean():
    series = {"mean": [100, 100, 95, 100], "min": [100, 100, 70, 100], "max": [100, 100, 120, 100]}
    tracks = [
        Track("values", "A", [0, 0.02, 0.04, 0.2], {name: values}, nominal=100.0)
        for name, values in series.items()
    ]
    assert [one.voltage_pu for one in found(Pqdif([(START, tracks)]).content()).events] == [0.7, 1.2]


@pytest.mark.parametrize("frequency_hz", [50, 60])
def test_a_waveform_is_searched_at_the_frequency_that_it_shows(read, frequency_hz):
    values = three_phase([("C", 0.1, 0.3, 0.4)], frequency_hz=frequency_hz)
    [event] = read(Pqdif([(START, waveform(values))], frequency_hz=None).content())
    assert event.voltage_pu == pytest.approx((1, 1, 0.4), abs=0.003)
    assert event.waveform.frequency_hz == frequency_hz


def test_one_disturbance_counts_once_however_often_it_was_stored_and_a_deeper_one_is_not_lost(read):
    listed = Track("list", "A", [0.17], {"value": [4800], "duration": [0.1]})
    observations = [
        (START, trend(SAG)),
        (START + timedelta(seconds=0.11), waveform(WAVES)),
        (START, [listed]),
    ]
    [event] = read(Pqdif(observations).content())
    assert event.duration_ms == 100
    assert event.waveform
    listed.series["value"] = [2000]
    assert len(read(Pqdif(observations).content())) == 2


def test_a_list_may_give_only_the_worst_phase(read):
    listed = Track("list", "worst", (START,), {"value": [45], "duration": [0.08]}, unit="percent")
    content = Pqdif([(START - timedelta(days=1), [listed])]).content()
    assert read(content) == [Event("m", START_US, 80, (0.45, None, None), worst_only=True)]


def test_a_value_log_is_readings_with_what_was_logged_beside_it(read):
    times = [0, 600]
    tracks = [
        Track("values", "A", times, {"min": [1, 1], "mean": [66.4, 63.08]}, ratio=120.0),
        Track("values", "AB", times, {"mean": [115, 115]}, ratio=120.0),
        Track("values", "A", times, {"mean": [2.5, 3]}, "percent", "thd"),
    ]
    first, second = read(
        Pqdif(
            [(START, tracks), (START, [Track("values", "A", times, {"value": [0.5, 1]}, "pu", "pst")])]
        ).content()
    )
    assert (first.time_us, second.time_us) == (START_US, START_US + 600_000_000)
    assert (first.voltage_pu[0], second.voltage_pu[0]) == pytest.approx((1, 0.95), abs=1e-3)
    assert (first.thd_pct[0], first.pst[0], first.line_voltage_pu[0]) == (2.5, 0.5, 1)


@pytest.mark.parametrize("nominal", [7967.4, 13_800.0, 7967.4 * 2**0.5])
def test_a_nominal_value_that_is_a_peak_or_between_lines_is_seen_through(nominal):
    [event] = found(Pqdif([(START, trend(SAG, 1.02 * 7967.4, nominal=nominal))]).content()).events
    assert event.voltage_pu == pytest.approx(0.612, abs=1e-3)


def test_a_nominal_value_that_contradicts_the_samples_is_not_used():
    findings = found(Pqdif([(START, trend(SAG, nominal=120.0))]).content())
    assert findings.events[0].voltage_pu == 0.6
    assert "relative to the pre-event voltage" in findings.notes[0]


def test_two_circuits_are_asked_about(read):
    content = Pqdif([(START, trend([[1] * 21] * 3) + trend(SAG))]).content()
    with pytest.raises(InputError, match=r"several voltages on phase A.*--voltage"):
        read(content)
    assert len(read(content, voltage_channels="4,5,6")) == 1


def test_a_line_end_may_publish_its_fault_as_pqdif():
    values = waveforms(Fault())
    tracks = waveform(values[:3], 960) + waveform(values[3:6], 960, "A")
    report = decode_line_end([LINE], "tie-s", "recording", Pqdif([(START, tracks)]).content(), UTC, 60)
    assert report.fault


SAMPLE = Pqdif(
    [
        (START, trend(SAG, scale=0.5, nominal=7967.4)),
        (START, waveform(WAVES[:, ::4], 480, scale=0.5)),
        (
            START,
            [
                Track("values", "B", (START,), {"mean": [8000]}),
                Track("list", "C", [9], {"value": [1], "duration": [1]}),
            ],
        ),
    ]
)


def test_a_last_link_past_the_end_is_noted_and_a_cut_record_is_refused():
    content = bytearray(SAMPLE.content())
    struct.pack_into("<i", content, content.rindex(tags.SIGNATURE) + 40, len(content) + 100)
    assert "points past the end" in found(bytes(content)).notes[0]
    with pytest.raises(InputError, match="truncated"):
        found(bytes(content[:-5]))


def test_a_record_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(records, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        found(chain([(tags.OBSERVATION, bytes(2**21))]))


def test_increments_that_would_fill_the_memory_are_refused():
    content = SAMPLE.content(packed=False).replace(struct.pack("<dd", 1, 120), struct.pack("<dd", 1, 1e15))
    with pytest.raises(InputError, match="over the limit of 32,000,000 values"):
        found(content)


def test_collections_that_hold_themselves_are_refused():
    element = tags.CHANNEL_DEFINITIONS + struct.pack("<4Bii", 1, 0, 0, 0, 0, 0)
    with pytest.raises(InputError, match="hold one another"):
        found(chain([(tags.DATA_SOURCE, struct.pack("<i", 5000) + element * 5000)]))


def test_the_data_of_two_instruments_are_not_mixed():
    other = (tags.DATA_SOURCE, collection({tags.SOURCE_NAME: "Other"}))
    with pytest.raises(InputError, match="several instruments"):
        found(chain([*SAMPLE.bodies(), other]))


PLAIN = SAMPLE.content(packed=False)
_EXTREMES = [
    struct.pack(code, value) for code in ("<f", "<d") for value in (np.nan, np.inf, -1, 0, 1e30, 1e-30)
]
NOISE = st.binary(min_size=1, max_size=4) | st.sampled_from([*_EXTREMES, b"\xff" * 4, b"\xff\xff\xff\x7f"])


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, len(PLAIN)), NOISE), min_size=1, max_size=6))
@pytest.mark.filterwarnings("error")
def test_no_damage_gives_anything_but_finite_values_or_one_clear_error(edits):
    content = bytearray(PLAIN)
    for position, noise in edits:
        content[position : position + len(noise)] = noise
    with suppress(InputError):
        findings = found(bytes(content))
        text = repr(([one.message for one in findings.events], findings.readings))
        assert "nan" not in text
        assert "inf" not in text
