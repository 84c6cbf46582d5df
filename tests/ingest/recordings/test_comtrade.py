import contextlib
import re
from dataclasses import replace
from datetime import UTC
from zoneinfo import ZoneInfo

import comtrade
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.errors import InputError
from analytics.instants import to_iso
from analytics.two_ended.line import LineEnd
from analytics.two_ended.measurement import measure_end
from analytics.waveforms.captures import recording_findings
from analytics.waveforms.channels import choose_set
from analytics.waveforms.detection import detect_events
from ingest.recordings import comtrade as reader
from ingest.recordings.comtrade import ReadingOptions, parse_recording, read_recording
from tests.support.comtrade_files import Comtrade, line_ends, three_phase
from tests.support.line_faults import Fault

IN_UTC = ReadingOptions(UTC)
SAMPLE = Comtrade(three_phase([("A", 0.04, 0.07, 0.5)], seconds=0.1), 1920)
BINARY = replace(SAMPLE, data_format="BINARY")


@pytest.fixture
def read(tmp_path):
    def run(cfg=None, dat=None, options=IN_UTC, encoding="utf-8"):
        (tmp_path / "a.cfg").write_bytes((SAMPLE.cfg() if cfg is None else cfg).encode(encoding))
        (tmp_path / "a.dat").write_bytes(SAMPLE.dat() if dat is None else dat)
        return read_recording(tmp_path / "a.cfg", options)

    return run


def assert_is_the_sample(recording):
    assert to_iso(recording.start_us) == "2026-03-01T12:00:00.250+00:00"
    assert recording.time_s == pytest.approx(np.arange(192) / 1920, abs=1e-6)
    assert np.array([one.values for one in recording.channels]) == pytest.approx(SAMPLE.values, abs=0.2)


def with_column(column, values):
    rows = [line.split(",") for line in SAMPLE.dat().decode().split()]
    return "\n".join(
        ",".join([*row[:column], str(value), *row[column + 1 :]])
        for row, value in zip(rows, values, strict=True)
    ).encode()


@pytest.mark.parametrize(
    ("revision", "data_format"),
    [
        *((revision, data_format) for revision in (1991, 1999, 2013) for data_format in ("ASCII", "BINARY")),
        (2013, "BINARY32"),
        (2013, "FLOAT32"),
    ],
)
def test_every_revision_and_format_reads_as_written_and_as_another_reader_has_it(
    revision, data_format, tmp_path
):
    written = replace(SAMPLE, revision=revision, data_format=data_format)
    recording = read_recording(written.write(tmp_path / "a.cfg"), IN_UTC)
    assert_is_the_sample(recording)
    assert_is_the_sample(parse_recording("a.cff", written.cff(), IN_UTC))
    assert_is_the_sample(parse_recording("a.zip", written.zipped(), IN_UTC))
    peer = comtrade.load(str(tmp_path / "a.cfg"))
    assert recording.channels[1].values == pytest.approx(np.array(peer.analog[1]), abs=0.01)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\r\n", "\n"),
        ("\r\n", "\r"),
        ("\r\n", "\r\r\n"),
        (",", " , "),
        ("01/03/2026", "1/3/26"),
        ("01/03/2026", "2026-03-01"),
        ("ASCII\r\n1\r\n", "ascii\r\n\x1a\x1a"),
        (",0,0,-32767,32767,1,1,P", ",,,,,,,"),
        ("\r\n1\r\n1920,192", "\r\n0\r\n0,192"),
        ("\r\n1\r\n1920,192", "\r\n1\r\n0,192"),
        ("\r\n1\r\n1920,192", "\r\n2\r\n1920,100\r\n1920,192"),
    ],
)
def test_a_quirk_of_the_configuration_changes_nothing(read, old, new):
    assert old in SAMPLE.cfg()
    assert_is_the_sample(read(SAMPLE.cfg().replace(old, new)))


@pytest.mark.parametrize(
    "dat",
    [
        SAMPLE.dat() + b"\x1a",
        SAMPLE.dat().replace(b"\r\n", b"\n\n"),
        SAMPLE.dat().replace(b"\r\n", b",\r\n"),
        SAMPLE.dat().decode().encode("utf-16"),
        with_column(1, [""] * 192),
        with_column(1, [0] * 192),
        with_column(1, np.arange(192) * 520),
        with_column(1, np.arange(192) * 520_833),
        with_column(0, range(192)),
        SAMPLE.dat().replace(b",", b";") + b";;;;;\r\n",
        SAMPLE.dat().replace(b",", b"\t"),
        re.sub(rb"(-?\d+)", rb'"\1"', SAMPLE.dat()),
    ],
    ids=[
        "padding",
        "blank lines",
        "commas",
        "UTF-16",
        "no stamps",
        "zero stamps",
        "rounded",
        "in ns",
        "from 0",
        "semicolons",
        "tabs",
        "quotes",
    ],
)
def test_a_quirk_of_the_data_changes_nothing(read, dat):
    assert_is_the_sample(read(dat=dat))


@pytest.mark.parametrize("padding", [b"\x1a" * 100, b"\0" * 512, b"\r\n"])
def test_binary_data_may_be_padded(read, padding):
    assert_is_the_sample(read(BINARY.cfg(), BINARY.dat() + padding))


@pytest.mark.parametrize(
    ("station", "encoding"),
    [
        ("Subestação São João", "cp1252"),
        ("Подстанция Южная 1", "cp1251"),
        ("220kV线路录波器", "gbk"),
        ("São João", "utf-8-sig"),
        ("São João", "utf-16"),
    ],
)
def test_names_survive_their_code_page(read, station, encoding):
    assert read(replace(SAMPLE, station=station).cfg(), encoding=encoding).station == station


def test_either_file_of_a_pair_opens_it_whatever_the_case(tmp_path):
    (tmp_path / "A.CFG").write_text(SAMPLE.cfg())
    (tmp_path / "a.dat").write_bytes(SAMPLE.dat())
    for name in ("A.CFG", "a.dat"):
        assert_is_the_sample(read_recording(tmp_path / name, IN_UTC))


def test_secondary_kilovolts_become_primary_volts(read):
    recording = read(SAMPLE.cfg().replace(",1,1,P", ",13800,115,s").replace(",,V,", ",,kV,"))
    assert recording.channels[0].values == pytest.approx(SAMPLE.values[0] * 120_000, abs=0.2 * 120_000)


def test_each_rate_sets_the_steps_up_to_its_last_sample(read):
    cfg = SAMPLE.cfg().replace("\r\n1\r\n1920,192", "\r\n3\r\n1920,100\r\n60,110\r\n960,192")
    steps_s = np.diff(read(cfg, with_column(1, [""] * 192)).time_s)
    assert 1 / steps_s == pytest.approx([1920] * 99 + [60] * 10 + [960] * 82)


def test_a_gap_that_only_the_timestamps_show_is_kept(read):
    stamps = np.round(np.arange(192) / 1920 * 1e6) + 3e6 * (np.arange(192) >= 100)
    assert read(dat=with_column(1, stamps.astype(int))).time_s[100] == pytest.approx(3 + 100 / 1920, abs=1e-6)


@pytest.mark.parametrize("mark", ["", 99999])
def test_a_missing_sample_is_no_value(read, mark):
    values = read(dat=with_column(2, [7] * 191 + [mark])).channels[0].values
    assert np.flatnonzero(np.isnan(values)).tolist() == [191]


def test_a_one_digit_hour_and_nanoseconds_are_read(read):
    recording = read(SAMPLE.cfg().replace("12:00:00.250000", "7:05:03.123456789"), with_column(1, [""] * 192))
    assert to_iso(recording.start_us) == "2026-03-01T07:05:03.123457+00:00"


def test_a_date_that_only_fits_the_other_order_is_read_so_and_noted(read):
    recording = read(SAMPLE.cfg().replace("01/03/2026", "03/25/2026"))
    assert to_iso(recording.start_us).startswith("2026-03-25")
    assert "swapped" in recording.notes[0]


def test_the_files_own_zone_comes_before_the_users(read):
    options = ReadingOptions(ZoneInfo("America/Fortaleza"))
    assert "T15:00:00" in to_iso(read(options=options).start_us)
    assert "T06:30:00" in to_iso(
        read(replace(SAMPLE, revision=2013, time_code="+5h30").cfg(), options=options).start_us
    )
    with pytest.raises(InputError, match="has no zone"):
        read(options=ReadingOptions(None))


@pytest.mark.parametrize(
    ("cfg", "dat", "cause"),
    [
        (SAMPLE.cfg(), SAMPLE.dat()[:2000], "a.dat: the data are truncated"),
        (SAMPLE.cfg(), SAMPLE.dat()[:-8], "a.dat:192: .* the data are truncated"),
        (BINARY.cfg(), BINARY.dat()[:-1], "191 samples of the 192"),
        (BINARY.cfg(), BINARY.dat()[:1600].ljust(3072, b"\0"), "damaged"),
        (BINARY.cfg(), BINARY.dat() * 2, "do not belong together"),
        (BINARY.cfg(), SAMPLE.dat(), "do not belong together"),
        (SAMPLE.cfg(), BINARY.dat(), "binary where ASCII"),
        (SAMPLE.cfg(), SAMPLE.dat().replace(b",0\r\n", b",0,5\r\n"), "a.dat:1: 7 fields where 6"),
        (SAMPLE.cfg(), SAMPLE.dat().replace(b"\n2,521,", b"\n2,521,x"), "a.dat:2: a sample is not a number"),
        (SAMPLE.cfg()[:150], None, "a.cfg.*(truncated|expected analog channel)"),
        ("", None, "truncated"),
        (SAMPLE.cfg(), b"n,time,a,b,c,trip\n" + SAMPLE.dat(), "a.dat:1: .* begin with a sample number"),
        (SAMPLE.cfg().replace("4,3A,1D", "5,3A,1D"), None, "a.cfg:2: .* do not add up to 5"),
        (SAMPLE.cfg().replace("4,3A,1D", "3,3A,0D"), None, "a.cfg:6: .*channel counts"),
        (SAMPLE.cfg().replace("01/03/2026", "31/02/2026"), None, "a.cfg:10: .* is not a time"),
        (SAMPLE.cfg().replace("\r\n60\r\n", "\r\n0\r\n"), None, "line frequency is 0 Hz"),
        (SAMPLE.cfg().replace("1920,", "0,"), with_column(1, [0] * 192), "timestamps do not rise"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_damaged_or_mismatched_file_is_refused_with_its_cause(read, cfg, dat, cause):
    with pytest.raises(InputError, match=cause):
        read(cfg, dat)


def test_a_missing_half_is_named(tmp_path):
    (tmp_path / "a.cfg").write_text(SAMPLE.cfg())
    with pytest.raises(InputError, match=r"its other half, a\.dat"):
        read_recording(tmp_path / "a.cfg", IN_UTC)


def test_files_past_the_limits_are_refused(read, monkeypatch):
    monkeypatch.setattr(reader, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(reader, "MAX_UNZIPPED_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        read()
    with pytest.raises(InputError, match="over the limit"):
        parse_recording("a.zip", SAMPLE.zipped(), IN_UTC)


_END = replace(line_ends(Fault())[0], revision=2013)
_WHOLE = [_END.cff(), replace(_END, data_format="ASCII").cff(), replace(_END, data_format="FLOAT32").cff()]
_ODD = ["", "0", "-1", "1e308", "1e-308", "nan", "x", "99999999999", "2", "10", "1000", "S", "kV", ",", "\n"]


def analyse_or_refuse(content):
    with contextlib.suppress(InputError):
        recording = parse_recording("a", content, IN_UTC)
        with contextlib.suppress(InputError):
            assert "nan" not in repr(measure_end(recording, "l", "s", LineEnd()))
        voltages, currents = (choose_set(recording, name, None, "") for name in ("voltage", "current"))
        for event in recording_findings(
            recording, voltages, detect_events(recording, voltages), currents, "m"
        ).events:
            assert 0 <= event.voltage_pu <= 5
            assert event.message.duration_ms >= 0
            assert not re.search("nan|inf", repr(event.message))


@settings(max_examples=300)
@given(st.sampled_from([*_WHOLE, _END.zipped()]), st.floats(0, 1), st.integers(0, 30), st.binary(max_size=8))
@pytest.mark.filterwarnings("error")
def test_damage_anywhere_gives_a_message_or_finite_results(whole, share, dropped, inserted):
    at = int(share**2 * len(whole))
    analyse_or_refuse(whole[:at] + inserted + whole[at + (dropped if dropped < 10 else len(inserted)) :])


@settings(max_examples=300)
@given(st.sampled_from(_WHOLE), st.integers(1, 20), st.integers(0, 12), st.sampled_from(_ODD))
@pytest.mark.filterwarnings("error")
def test_any_odd_field_gives_a_message_or_finite_results(whole, line, field, odd):
    lines = whole.split(b"\r\n")
    fields = lines[line].split(b",")
    fields[field % len(fields)] = odd.encode()
    lines[line] = b",".join(fields)
    analyse_or_refuse(b"\r\n".join(lines))
