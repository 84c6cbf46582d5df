"""`sagwatch report`, run as a user runs it."""

import csv
import json
import re
import tomllib
from datetime import UTC, datetime, timedelta
from html.parser import HTMLParser
from importlib.resources import files
from string import Formatter

import pytest
from openpyxl import load_workbook

from analytics.instants import from_datetime
from ingest.meters.native import encode
from precompute.simulation.faults import Fault
from precompute.simulation.simulator import Simulator
from service.core.store.reading import Store
from service.core.store.records import Finding, Selection
from service.examples.catalogue import example_site
from service.site.loading import load_site
from tests.support.command import sagwatch, sagwatch_json
from tests.support.shared import shared

SITE = """
[network]
id = "plant"
timezone = "America/Fortaleza"
[[meters]]
id = "pcc"
nominal_kv = 13.8
[[meters]]
id = "shop"
nominal_kv = 0.38
[[meters]]
id = "spare"
nominal_kv = 13.8
"""
LOCAL_MARCH = datetime(2026, 3, 1, 3, tzinfo=UTC)

# Macedo's table 2: duration in ms and in cycles, amplitude in per cent, phases and class.
TABLE_2 = """
1117 67.0 75.0 ABC AMT; 4205 252.3 81.0 B ATT; 565 33.9 78.0 BC AMT; 428 25.7 112.0 A EMT;
920 55.2 65.0 ABC AMT; 109 6.5 54.0 AB AMT; 705 42.3 86.0 AC AMT; 836 50.2 42.0 ABC AMT;
1580 94.8 78.0 AB AMT; 595 35.7 35.0 AC AMT; 735 44.1 71.0 C AMT
"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tables, self.tags, self.links, self.text, self._cell = {}, set(), [], "", None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += (value for name, value in attributes if name in ("src", "href"))
        if tag == "table":
            self._rows = self.tables.setdefault(dict(attributes)["class"], [])
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._cell = ""

    def handle_data(self, data):
        self.text += data
        if self._cell is not None:
            self._cell += data

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._rows[-1].append(self._cell)
            self._cell = None


def write_lines(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def sag(start, voltage_pu=0.3, meter="pcc"):
    return {"meter": meter, "start": start.isoformat(), "duration_ms": 700, "voltage_pu": {"A": voltage_pu}}


def reading(meter, number, voltage_pu):
    time = LOCAL_MARCH + timedelta(minutes=10 * number)
    return {"meter": meter, "time": time.isoformat(), "voltage_pu": {"A": voltage_pu}, "thd_pct": {"A": 9.0}}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """A journal with sags on both sides of March's local edges, and a week of readings that ends in March."""
    folder = tmp_path_factory.mktemp("plant")
    (folder / "site.toml").write_text(SITE)
    hours = (-1, 1, 240, 241, 242, 243, 31 * 24 - 1, 31 * 24 + 1)
    records = [sag(LOCAL_MARCH + timedelta(hours=hour)) for hour in hours]
    records += [reading("pcc", number, 0.92 if number < -448 else 1.0) for number in range(-500, 520)]
    records += [reading("shop", number, 1.0) for number in range(100)]
    done = sagwatch("import", "site.toml", write_lines(folder / "sent.jsonl", records), cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def march(plant):
    return sagwatch_json("report", "site.toml", "--month", "2026-03", "--tables", "xlsx", cwd=plant)


@pytest.mark.parametrize(("language", "mark"), [("en", "."), ("pt-BR", ",")])
def test_the_tutorials_events_give_its_tables_2_and_4_and_its_impact_factor(tmp_path, language, mark):
    inputs = shared("events/tutorial.toml"), shared("events/tutorial.csv")
    sagwatch_json("report", *inputs, "--month", "2016-11", "--language", language, cwd=tmp_path)
    page = Page(tmp_path / "tutorial-2016-11.html")
    expected = [row.replace(".", mark).split() for row in TABLE_2.split(";")]
    assert [row[2:7] for row in page.tables["aggregates"][1:]] == expected
    assert (
        " ".join(page.tables["grid counts"][0][1:]) == "A (1) B (0) C (0) D (2) E (1) F (2) G (4) H (1) I (0)"
    )
    assert page.tables["grid"][5][1:] == ["B", "D", "D 1", "G 1", "G 2", "G", "G"]
    assert f"= 0{mark}737" in page.text


def test_a_month_is_cut_at_the_sites_midnights(march):
    pcc = march["impact_factor"][0]
    assert (pcc["counts"]["F"], pcc["value"]) == (6, round(6 * 0.36 / 2.13, 3))
    assert pcc["last_30_days"] == round(5 * 0.36 / 2.13, 3)


def test_a_set_that_began_in_the_month_before_counts_without_the_intervals_of_its_events(march):
    pcc = march["steady_state"][0]
    drp = pcc["indicators"]["drp_pct"]
    assert (drp["value"], drp["exceeded"]) == (pytest.approx(100 * 52 / 1008), True)
    assert (pcc["left_out_intervals"], drp["pending"]) == (1, 1020 - 2 - 1008)


def test_the_summary_names_each_broken_limit_and_passes_no_meter_for_lack_of_data(plant, march):
    results = [row[-1] for row in Page(plant / "plant-2026-03.html").tables["summary"][1:]]
    assert results == [
        "over the limit: DRP, THD 95%; impact factor above its reference",
        "too few readings",
        "no events or readings",
    ]
    shop = march["steady_state"][1]["indicators"]["drp_pct"]
    assert (shop["value"], shop["too_few"], shop["pending"]) == (None, True, 100)


def test_the_page_needs_no_other_file(plant, march):
    page = Page(plant / "plant-2026-03.html")
    assert {link.partition(";")[0] for link in page.links} == {"data:image/svg+xml", "data:text/csv"}
    assert not {"script", "link"} & page.tags


def test_the_workbook_holds_numbers(plant, march):
    workbook = load_workbook(plant / "plant-2026-03.xlsx")
    assert [cell.value for cell in workbook["Regions"][2]] == ["pcc", 0, 0, 0, 0, 0, 6, 0, 0, 0, 1.014]
    assert workbook["Ten-minute values"].max_row == 1 + 520 + 100


def test_the_newest_month_is_the_default_and_a_brazilian_csv_has_decimal_commas(plant, tmp_path):
    sagwatch_json("report", "site.toml", "--lang", "pt-BR", "--tables", "csv", "-o", tmp_path, cwd=plant)
    lines = (tmp_path / "plant-2026-04-regions.csv").read_text(encoding="utf-8-sig").splitlines()
    assert lines[:2] == ["Medidor;A;B;C;D;E;F;G;H;I;Fator de impacto", "pcc;0;0;0;0;0;1;0;0;0;0,169"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--month", "03/2026"], "write it as 2026-03"),
        (["--month", "2026-13"], "is not a month"),
        (["--language", "fr"], "en and pt-BR"),
        (["--output", "march.pdf"], "end in .html"),
        (["--data-dir", "elsewhere"], "has no journal"),
    ],
)
def test_a_mistake_gets_one_message(plant, arguments, cause):
    done = sagwatch("report", "site.toml", *arguments, cwd=plant)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_a_journal_of_another_network_is_not_a_clean_month(plant, tmp_path):
    (tmp_path / "site.toml").write_text(SITE.replace("plant", "mill"))
    done = sagwatch("report", tmp_path / "site.toml", "--month", "2026-03", cwd=plant)
    assert done.returncode == 2
    assert 'no network "mill" (it has: plant)' in done.stderr


def test_incidents_and_trv_findings_are_listed_and_a_crews_note_stays_text(tmp_path):
    path = example_site("demo")
    site = load_site(path)
    simulator = Simulator(site.network.model, site.meters, site.protection, site.faults, seed=1)
    fault = simulator.apply(Fault("west2", 0.5, "LG", "A", 1.0, False), from_datetime(LOCAL_MARCH) + 10**9)
    sagwatch_json(
        "import", path, write_lines(tmp_path / "sent.jsonl", map(encode, fault.events)), cwd=tmp_path
    )
    note = "=1+1 <b>tree</b>"
    with Store(tmp_path / "sagwatch-data") as store:
        (incident,) = store.incidents(Selection("demo"))
        store.record_finding(Finding("demo", incident.id, "", note, "", incident.end_us))

    sagwatch_json("report", path, "--tables", "csv", cwd=tmp_path)

    page = Page(tmp_path / "demo-2026-03.html")
    row = dict(zip(*page.tables["incidents"], strict=True))
    assert (row["Line"], row["Crew found"]) == (incident.location.candidates[0].line, note)
    assert ("breaker-west", "superseded") in [(row[0], row[-1]) for row in page.tables["trv"]]
    assert page.tables["trv_incidents"][1][1] == fault.cleared_by
    assert "amplitude factor of 1.6; line peak factor of 1.6; surge impedance of 450 Ω" in page.text
    assert re.search("Superseded equipment: .*breaker-west", page.text)
    with (tmp_path / "demo-2026-03-incidents.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["Crew found"] == f"'{note}"


def test_both_languages_have_the_same_texts_and_placeholders():
    def placeholders(code):
        texts = tomllib.loads(
            (files("service.outputs.report") / "languages" / f"{code}.toml").read_text("utf-8")
        )
        return {
            (section, key): {name for _, name, _, _ in Formatter().parse(text) if name}
            for section, entries in texts.items()
            for key, text in entries.items()
        }

    assert placeholders("en") == placeholders("pt-BR")
