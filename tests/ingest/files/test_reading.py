import csv
import gzip
import io
import json
import zipfile
from datetime import UTC, date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from analytics.errors import InputError
from analytics.events import Event, Reading, Status, Trip
from ingest.files import reading, workbooks
from ingest.files.options import FileOptions
from ingest.files.reading import read_files
from ingest.meters.messages import Rejection
from service.site.loading import load_site
from tests.support.shared import shared
from tests.support.sites import instant, site_from

NOW = instant("2026-12-01T00:00")
METER = '{id = "pcc", nominal_kv = 13.8, reference_v = 8000}'


def site(meters=METER, zone=', timezone = "America/Fortaleza"', more=""):
    return site_from(f'network = {{id = "n"{zone}}}\nmeters = [{meters}]\n{more}')


SITE = site()
TWO_METERS = site(METER + ', {id = "Other", nominal_kv = 13.8}')
FIRST = Event("pcc", instant("2021-03-04T15:07:06.250-03:00"), 1040, (0.8, None, None))
SECOND = Event("pcc", instant("2021-03-25T23:59:59.900-03:00"), 150, (None, 1.125, None))
CLEAN = (
    "start,duration_ms,voltage_pu,phase\n"
    "2021-03-04 15:07:06.250,1040,0.8,A\n2021-03-25 23:59:59.900,150,1.125,B\n"
)
BRAZILIAN = (
    "Relatório de VTCD\r\n\r\nNº;DATA;Hora de Início;Duração;Tensão Residual;Fase\r\n"
    "1;04/03/2021;15:07:06,250;00:00:01,040;80%;R\r\n;;;;;\r\n"
    "2;25/03/2021;23:59:59,9;00:00:00,150;112,5 %;S\r\n"
)


@pytest.fixture
def read(tmp_path):
    def read_content(content, site=SITE, name="log.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(read_files([path], site.decoder, FileOptions(**options), NOW))

    return read_content


def workbook(*sheets, prepare=lambda sheet: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        prepare(sheet)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def local(*parts):
    return datetime(*parts, tzinfo=UTC).replace(tzinfo=None)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"],
)
def test_the_encoding_does_not_matter(read, encoding):
    assert read(BRAZILIAN.encode(encoding)) == [FIRST, SECOND]


FORMS = {
    "clean": CLEAN,
    "tabs and bare returns": BRAZILIAN.replace(";", "\t").replace("\r\n", "\r"),
    "declared delimiter": "sep=|\n" + BRAZILIAN.replace(";", "|"),
    "each row in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "quoted decimal commas": CLEAN.replace("0.8", '"0,8"').replace("1.125", '"1,125"'),
    "page header and total": CLEAN + "start,duration_ms,voltage_pu,phase\nTotal,1190,,\n"
    "Printed by the meter\n",
    "end past midnight": "Date;Start;End;Magnitude (%);Phase\n4.3.21;15:07:06.25;15:07:07.29;80;L1\n"
    "25.3.21;23:59:59.9;00:00:00.05;112.5;L2",
    "month first, twelve hours": "StartTime,Duration [s],Residual Voltage [V],Phase\n"
    '3/4/2021 3:07:06.250 PM,1.040,"6,400.0",1\n3/25/2021 11:59:59.900 PM,0.150,"9,000.0",2',
    "grouped thousands": "Início;Duração (ms);Amplitude (kV);Fase\n"
    "4 de março de 2021 às 15:07:06,25;1.040;6,4;Fase A\n"
    "25-mar-21 23h59m59,9s;150;9;b",
    "units in a second row": "Timestamp (UTC),Duration,Voltage,Phase\n,cycles,p.u.,\n"
    "2021-03-04T18:07:06.25,62.4,0.8,A\n2021-03-26T02:59:59.9,9,1.125,B",
    "units in the cells": "Time,Duration,Vrms,Phase\n"
    "1614881226.25,1.04 s,6.4 kV,A\n1616727599900,150ms,9000 V,B",
    "a column for each phase": "Data/Hora;Duração (ms);Va (%);Vb (%);Vc (%)\n"
    "04/03/2021 15:07:06:250;1040;80;-;\n"
    "25/03/2021 23:59:59:900;150;;112,5;",
    "one name over the phases": "Start,Duration (ms),Voltage (pu),,\n,,L1,L2,L3\n"
    "2021-03-04 15:07:06.250,1040,0.8,,\n2021-03-25 23:59:59.900,150,,1.125,",
    "a zone column": "Start,Time zone,Duration ms,Voltage,Phase\n2021-03-04 19:07:06.25,+01:00,1040,0.8,A\n"
    "2021-03-26 02:59:59.9,UTC,150,1.125,B",
    "an end settles the unit": "Start,End,Duration,Voltage,Phase\n"
    "2021-03-04 15:07:06.25,2021-03-04 15:07:07.29,1040,0.8,A\n"
    "2021-03-25 23:59:59.9,2021-03-26 00:00:00.05,150,1.125,B",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_events_as_a_clean_file(read, form):
    assert read(FORMS[form]) == [FIRST, SECOND]


def test_a_workbooks_dates_times_and_percentages_are_read_as_they_show(read):
    def show_percent(sheet):
        sheet["D3"].number_format = sheet["D4"].number_format = "0.0%"

    rows = [
        ["Eventos"],
        ["Data", "Hora", "Duração", "Amplitude (%)", "Fase"],
        [date(2021, 3, 4), time(15, 7, 6, 250_000), timedelta(seconds=1.04), 0.8, 1],
        [date(2021, 3, 25), time(23, 59, 59, 900_000), time(0, 0, 0, 150_000), 1.125, 2],
    ]
    assert read(workbook(("Capa", [["Relatório"]]), ("Dados", rows), prepare=show_percent)) == [FIRST, SECOND]


def test_sheets_may_be_named_for_their_meters_and_cells_merged_down(read):
    rows = [
        ["Start", "Duration (ms)", "Voltage", "Phase"],
        [local(2021, 3, 4, 15, 7, 6, 250_000), 1040, 0.8, "A"],
    ]
    rows.append([None, 90, 0, "C"])
    data = workbook(("PCC", rows), ("other", rows), prepare=lambda sheet: sheet.merge_cells("A2:A3"))
    assert [event.meter for event in read(data, TWO_METERS)] == ["pcc", "pcc", "Other", "Other"]
    assert read(data, TWO_METERS, sheet="pcc") == [FIRST, Event("pcc", FIRST.start_us, 90, (None, None, 0))]


def test_a_workbook_that_may_have_swapped_day_and_month_is_not_trusted(read):
    rows = [["Start", "Duration (ms)", "Voltage", "Phase"], [local(2021, 4, 3, 15, 7, 6), 50, 0.8, "A"]]
    with pytest.raises(InputError, match="may have swapped day and month"):
        read(workbook(("Log", [*rows, ["25/03/2021 23:59:59", 50, 0.8, "A"]])))


def one_row(
    start="2021-03-04 15:07:06.250", duration="1040", voltage="0.8", header="start;duration_ms;voltage"
):
    return f"{header};phase\n{start};{duration};{voltage};A\n"


@pytest.mark.parametrize(
    ("log", "question", "answer"),
    [
        (
            one_row("04/03/2021 15:07:06.250"),
            r"csv:2: .*4 March 2021.*3 April.*--date-order",
            {"date_order": "dmy"},
        ),
        (one_row("21-03-04 15:07:06.250"), "--date-order", {"date_order": "ymd"}),
        (one_row(voltage="80"), r"csv:2: .*percent or volts.*--voltage-unit", {"voltage_unit": "percent"}),
        (one_row(voltage="6400"), "--voltage-unit", {"voltage_unit": "volts"}),
        (one_row(header="start;duration_ms;voltage %"), "pu or percent", {"voltage_unit": "pu"}),
        (one_row(header="start;duration;voltage"), "--duration-unit", {"duration_unit": "ms"}),
        (one_row(duration="1.040", voltage="6400 V"), "--decimal", {"decimal": "comma"}),
        (
            one_row(header="start;duration_ms;Nível"),
            "--column voltage=",
            {"columns": (("voltage", "nivel"),)},
        ),
        (
            one_row(voltage="0.8;1", header="start;duration_ms;Residual;Magnitude"),
            "both",
            {"columns": (("voltage", "Residual"),)},
        ),
        (
            one_row(voltage="20", header="start;duration_ms;Voltage dip (%)"),
            "what fell",
            {"voltage_is": "depth"},
        ),
        (
            one_row(voltage="80", header="start;duration_ms;Depth %"),
            "what was left",
            {"voltage_is": "residual"},
        ),
        (
            one_row(header="start;Length (ms);voltage"),
            "--column duration=",
            {"columns": (("duration", "length (ms)"),)},
        ),
        (
            'start,duration_s,voltage,phase\n2021-03-04 15:07:06.25,"1,040",80%,A',
            "--decimal",
            {"decimal": "comma"},
        ),
        (one_row().replace(";phase", ";note"), "--phase", {"phase": "A"}),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, log, question, answer):
    with pytest.raises(InputError, match=question):
        read(log)
    assert read(log, **answer) == [FIRST]


def test_the_repeated_hour_is_asked_about(read):
    log, sao_paulo = one_row("2018-02-17 23:30:00"), site(zone=', timezone = "America/Sao_Paulo"')
    with pytest.raises(InputError, match=r"csv:2: .*clocks went back.*--repeated-hour"):
        read(log, sao_paulo)
    assert read(log, sao_paulo, repeated_hour="first")[0].start_us == instant("2018-02-17T23:30-02:00")
    assert read(log, sao_paulo, repeated_hour="second")[0].start_us == instant("2018-02-17T23:30-03:00")


def test_local_times_need_a_zone(read):
    with pytest.raises(InputError, match=r"no zone.*--timezone"):
        read(CLEAN, site(zone=""))
    assert read(CLEAN, site(zone=""), timezone=SITE.zone) == [FIRST, SECOND]


def test_dates_in_two_orders_are_refused(read):
    with pytest.raises(InputError, match=r"csv:3: .* on line 2 .*different orders"):
        read(one_row("25/03/2021 10:00:00") + "03/26/2021 10:00:00;50;0.5;A")


def test_the_meter_is_the_rows_own_or_else_the_options(read):
    named = CLEAN.replace("phase", "phase,Medidor")
    with pytest.raises(InputError, match="--meter"):
        read(CLEAN, TWO_METERS)
    with pytest.raises(InputError, match='the nearest name is "pcc"'):
        read(CLEAN, TWO_METERS, meter="pc")
    assert [e.meter for e in read(named.replace(",A", ",A,OTHER"), TWO_METERS, meter="pcc")] == [
        "Other",
        "pcc",
    ]
    assert read(named.replace(",A", ",A,SN 4471"), TWO_METERS, meter="pcc") == [FIRST, SECOND]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2021-02-30 10:00:00,50,0.5,A", "not a date"),
        ("07:06.2,50,0.5,A", "not a date"),
        ("2021-03-04,50,0.5,A", "no time of day"),
        (",50,0.5,A", "the start has no"),
        ("1970-01-01 00:00:09,50,0.5,A", "wrong clock"),
        ("2021-03-04 10:00:00,50,NaN,A", "not a number"),
        ("2021-03-04 10:00:00,01:30,0.5,A", "not a duration"),
        ("2021-03-04 10:00:00,-5,0.5,A", "below"),
        ("2021-03-04 10:00:00,50,0.5,N", "not a phase"),
        ("2021-03-04 10:00:00,50,0,5,A", "5 cells, and the header 4"),
        ("2021-03-04 10:00:00;50;0.5;A", "not a date"),
        ("2021-03-04 10:0", "not a date"),
    ],
)
def test_a_bad_row_is_set_aside_with_its_line_and_costs_no_other(read, row, cause):
    *events, rejection = read(f"{CLEAN}\n{row}")
    assert events == [FIRST, SECOND]
    assert rejection.source.endswith("log.csv:5")
    assert cause in rejection.reason


def test_an_open_quote_cannot_swallow_the_rows_after_it(read):
    with pytest.raises(InputError, match=r"csv:2: a quote"):
        read(CLEAN.replace(",A", ',"A'))


def test_what_is_assumed_is_said(read):
    remarks = []
    read(one_row("2021-03-04 15:07", voltage="6400 V") + "Total;1;;", remark=remarks.append)
    assert len(remarks) == 3
    assert all(words in "".join(remarks) for words in ("no seconds", "line 3", "8000 V at pcc"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(500), "save it as plain XLSX"),
        (b"PK\x03\x04 broken", "not a readable XLSX"),
        (bytes(range(256)), "not a JSON Lines, CSV"),
        (CLEAN.partition("\n")[2].encode(), "needs a header row"),
        (b" " * 2_000_000 + b"x", "the line has over"),
        (b"a\n" * 1_100_000, "1,048,576 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_log_says_why(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_file_past_the_size_limit_is_refused_packed_or_not(read, monkeypatch):
    monkeypatch.setattr(reading, "MAX_FILE_BYTES", 2**20)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 2**20)
    large, packed = b" " * 2**21, io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", large)
    for content in (large, gzip.compress(large), packed.getvalue()):
        with pytest.raises(InputError, match="too large"):
            read(content)


RECORDS = [
    {"start": "2021-03-04T15:07:06.250", "duration_ms": 1040, "voltage_pu": {"A": 0.8}},
    {"meter": "pcc", "start": "2021-03-26T02:59:59.9Z", "duration_ms": 150, "voltage_pu": {"B": 1.125}},
]
LINES = "\n".join(map(json.dumps, RECORDS))


@pytest.mark.parametrize(
    "content",
    [
        LINES.encode("utf-16"),
        gzip.compress(LINES.encode()),
        json.dumps(RECORDS),
        json.dumps({"events": RECORDS, "notes": []}, indent=2),
        "\n".join(json.dumps(record, indent=2) for record in RECORDS),
    ],
    ids=["utf-16", "gzip", "list", "document", "indented"],
)
def test_json_messages_are_read_however_they_are_laid_out(read, content):
    assert read(content, name="events.txt") == [FIRST, SECOND]


def test_a_broken_first_line_costs_no_other(read):
    rejection, *events = read('{"start": \n\n' + LINES, name="events.jsonl")
    assert events == [FIRST, SECOND]
    assert rejection.source.endswith("events.jsonl:1")


def test_json_lines_hold_every_kind_of_message(read):
    protected = site(more='protection = [{id = "f1", line = "l1", fuse = [[1, 9], [9, 1]]}]')
    at = {"time": "2021-03-04T18:07:06.250Z"}
    records = [
        at | {"voltage_pu": {"C": 1}},
        at | {"online": False},
        at | {"device": "f1"},
        {"topic": "sagwatch/n/pcc/event", "payload": RECORDS[0]},
        {"online": True},
    ]
    *messages, untimed = read("\n".join(map(json.dumps, records)), protected, "all.jsonl")
    then = FIRST.start_us
    assert messages == [
        Reading("pcc", then, (None, None, 1)),
        Status("pcc", then, False),
        Trip("f1", then),
        FIRST,
    ]
    assert "time is missing" in untimed.reason


def test_a_saved_message_is_read_in_its_meters_own_format(read):
    tasmota = site(METER.replace("}", ', format = "tasmota"}'))
    saved = json.dumps({"Time": "2021-03-04T15:07:06.250", "ENERGY": {"Voltage": [8000, 7920]}}, indent=1)
    assert read(saved, tasmota, "saved.json") == [Reading("pcc", FIRST.start_us, (1, 0.99, None))]


def test_the_tutorials_spreadsheet_holds_the_same_33_events_as_its_messages():
    decoder = load_site(shared("events/tutorial.toml")).decoder
    table, messages = (
        list(read_files([shared(f"events/tutorial.{suffix}")], decoder, FileOptions(), NOW))
        for suffix in ("csv", "jsonl")
    )
    assert len(table) == 33
    assert table == messages


def test_all_97_measured_sags_of_lbnl_are_read():
    path = shared("events/lbnl-sags.csv")
    lbnl = site(
        '{id = "B90", nominal_kv = 0.48}, {id = "FG", nominal_kv = 0.208}, {id = "FL", nominal_kv = 0.208}',
        "",
    )
    events = list(read_files([path], lbnl.decoder, FileOptions(), NOW))
    assert len(events) == 97
    for event, row in zip(events, csv.DictReader(path.read_text().splitlines()), strict=True):
        assert (event.meter, event.start_us) == (row["meter"], instant(row["start_utc"]))
        assert event.duration_ms == float(row["duration_ms"])
        assert event.voltage_pu[int(row["phase"][1]) - 1] == pytest.approx(float(row["residual_pct"]) / 100)


def test_a_recording_is_read_as_its_meters_events():
    path = next(path for path in shared("recordings/cn220_xtz").iterdir() if path.suffix.lower() == ".cfg")
    decoder = site('{id = "bus", nominal_kv = 220}').decoder
    events = list(read_files([path], decoder, FileOptions(voltage_channels="5,6,7"), NOW))
    first, second = (event for event in events if event.voltage_pu[0] < 0.9)
    assert first.meter == "bus"
    assert (second.start_us - first.start_us) / 1e6 == pytest.approx(1.13, abs=0.02)


with_files = settings(max_examples=300, suppress_health_check=list(HealthCheck))


@with_files
@given(
    st.lists(
        st.tuples(st.integers(0, 8 * 10**11), st.integers(1, 200_000), st.integers(21, 1500)),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f", "%d/%m/%Y %H:%M:%S,%f", "%b %d, %Y %I:%M:%S.%f %p", "%d.%m.%y %X.%f"]
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
)
def test_any_events_survive_any_spelling(read, rows, pattern, delimiter, mark):
    origin, text = datetime(2000, 1, 2, tzinfo=UTC), io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(["Início (UTC)", "Duração (s)", "Amplitude (%)", "Fase"])
    for offset_ms, duration_ms, permille in rows:
        numbers = (str(number).replace(".", mark) for number in (duration_ms / 1000, permille / 10))
        writer.writerow([f"{origin + timedelta(milliseconds=offset_ms):{pattern}}", *numbers, "T"])
    assert read(text.getvalue(), date_order="dmy") == [
        Event(
            "pcc", instant("2000-01-02T00:00") + offset_ms * 1000, duration_ms, (None, None, permille / 1000)
        )
        for offset_ms, duration_ms, permille in rows
    ]


@with_files
@given(
    st.sampled_from([*FORMS.values(), BRAZILIAN, LINES, json.dumps(RECORDS, indent=1)]),
    st.lists(st.tuples(st.integers(0, 250), st.text('0139:;,.-/ "\n%eTZ+²é\0[{', max_size=5)), max_size=3),
)
def test_no_damage_to_a_file_gives_anything_but_events_rejections_or_one_clear_error(read, text, edits):
    for position, noise in edits:
        text = text[:position] + noise + text[position + 1 :]
    assert_sound(read, text)


@settings(with_files, max_examples=40)
@given(
    st.lists(st.none() | st.floats(-1e300, 1e300) | st.datetimes() | st.times() | st.booleans(), max_size=5)
)
def test_no_cell_of_a_workbook_gives_anything_else_either(read, row):
    assert_sound(read, workbook(("Log", [["Start", "End", "Duration (s)", "Voltage", "Phase"], [*row, "A"]])))


def assert_sound(read, content):
    try:
        texts = [item.reason for item in read(content) if isinstance(item, Rejection)]
    except InputError as error:
        texts = [str(error)]
    assert all(text and text.isprintable() for text in texts)
