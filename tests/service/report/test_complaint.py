"""The answer to a complaint, and what the monthly report says of compensation and interruptions."""

from dataclasses import replace
from datetime import timedelta

import pytest

from analytics.instants import from_datetime
from ingest.meters.native import encode
from precompute.simulation.faults import Fault
from precompute.simulation.simulator import Simulator
from service.core.store.reading import Store
from service.core.store.records import Finding, Selection
from service.examples.catalogue import example_site
from service.site.loading import load_site
from tests.service.report.test_report import LOCAL_MARCH, Page, reading, sag, write_lines
from tests.support.command import sagwatch, sagwatch_json

SITE = """
[network]
id = "plant"
timezone = "America/Fortaleza"
language = "pt-BR"
[report]
utility = "Luz & Força <S.A.>"
[[meters]]
id = "pcc"
name = "Hospital, entrada"
nominal_kv = 13.8
monthly_charge = 1000
customer_code = "UC-42"
latitude = -7.1
longitude = -34.9
[[meters]]
id = "neighbour"
nominal_kv = 230
[[meters]]
id = "plug"
nominal_kv = 0.22
format = "shelly"
topic = "plug/status/em:0"
"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """Two weeks of readings, precarious for the 144 intervals of 10 March, with a sag and two outages."""
    folder = tmp_path_factory.mktemp("plant")
    (folder / "site.toml").write_text(SITE, encoding="utf-8")
    records = [reading("pcc", number, 0.92 if number // 144 == 9 else 1.0) for number in range(2100)]
    records += [reading("neighbour", number, 1.0) for number in range(1008)]
    records += [sag(LOCAL_MARCH + timedelta(days=5))]
    records += [
        sag(LOCAL_MARCH + timedelta(days=day), 0.0) | {"duration_ms": minutes * 60_000}
        for day, minutes in ((20, 120), (21, 15))
    ]
    done = sagwatch("import", "site.toml", write_lines(folder / "sent.jsonl", records), cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder


def test_the_month_has_compensation_and_long_interruptions_in_the_sites_language(plant):
    month = sagwatch_json("report", "site.toml", "--month", "2026-03", cwd=plant)
    drp_pct = 100 * 144 / 1008 / 2
    assert [one["compensation"] for one in month["steady_state"]] == [
        pytest.approx(30 * (drp_pct - 3)),
        None,
        None,
    ]
    outages = month["long_interruptions"][0]
    assert (outages["count"], outages["total_ms"], outages["longest_ms"]) == (2, 135 * 60_000, 120 * 60_000)
    assert month["impact_factor"][2]["value"] is None  # it cannot see a sag, so 0 would be a guess
    page = Page(plant / "plant-2026-03.html")
    assert [(row[0], row[-1]) for row in page.tables["summary"][1:3]] == [
        ("Hospital, entrada", "acima do limite: DRP, DTT95%; 2 interrupções longas"),
        ("neighbour", "dentro do limite: DRP, DRC; sem avaliação: DTT95%"),
    ]
    assert all(
        words in page.text for words in ("R$ 124,29", "somam 2 h 15 min", "UC-42", "-7,100000; -34,900000")
    )


def test_168_hours_start_when_asked_and_run_on_until_1008_readings_are_valid(plant):
    asked = (
        "--for-meter",
        "pcc",
        "--since",
        "2026-03-04T08:00",
        "--period",
        "168h",
        "--protocol",
        "<b>7</b>",
    )
    answer = sagwatch_json("report", "site.toml", *asked, cwd=plant)
    assert (answer["start"], answer["end"]) == (
        "2026-03-04T11:00:00.000+00:00",
        "2026-03-11T11:10:00.000+00:00",
    )
    (voltage,) = answer["steady_state"]
    assert (voltage["valid_intervals"], voltage["left_out_intervals"]) == (1008, 1)
    assert voltage["indicators"]["drp_pct"]["value"] == pytest.approx(100 * 144 / 1008)
    assert answer["impact_factor"][0]["value"] is None
    page = Page(plant / "plant-pcc-2026-03-04-168h.html")
    assert page.tables["events"][1] == [
        "1",
        "06/mar/2026",
        "00:00:00",
        "0,300",
        "700",
        "AMT",
        "A",
        "Não identificada",
    ]
    assert all(words in page.text for words in ("<b>7</b>", "Luz & Força <S.A.>"))
    assert "neighbour" not in page.text


def test_each_event_has_its_cause_from_its_incident_or_from_the_crew(tmp_path):
    path = example_site("demo")
    site = load_site(path)
    simulator = Simulator(site.network.model, site.meters, site.protection, site.faults, seed=1)
    faults = [
        simulator.apply(
            Fault("west2", 0.5, "LG", "A", 1.0, False), from_datetime(LOCAL_MARCH + timedelta(days))
        )
        for days in (19, 40, 55)
    ]
    lockout = replace(faults[1].trips[-1], lockout=True)
    messages = [*(event for fault in faults for event in fault.events), lockout]
    sent = write_lines(tmp_path / "sent.jsonl", map(encode, messages))
    sagwatch_json("import", path, sent, cwd=tmp_path)
    with Store(tmp_path / "sagwatch-data") as store:
        first, second, _ = store.incidents(Selection("demo"))
        store.record_finding(
            Finding("demo", second.id, "west3", "a kite", "", second.end_us, cause="vegetation")
        )
    meter = min(faults[0].events, key=lambda event: event.voltage_pu[0] or 1).meter

    answer = sagwatch_json("report", path, "--for-meter", meter, "--since", "2026-03-15", cwd=tmp_path)

    sags = [event for event in answer["aggregates"] if event["kind"] == "sag"]
    assert [event["incidents"] for event in sags] == [[first.id], [second.id]]
    assert sags[0]["cause"].startswith(
        f"Estimated: phase-ground fault, most likely on line {first.location.candidates[0].line} "
    )
    assert sags[0]["cause"].endswith("%). Temporary fault")
    assert sags[1]["cause"] == "Found by the crew: Tree or vegetation, a kite, line west3. Sustained fault"
    assert sags[1]["cause"] in [row[-1] for row in Page(tmp_path / answer["files"][0]).tables["events"]]
    sagwatch_json("report", path, "--month", "2026-04", cwd=tmp_path)
    incidents = Page(tmp_path / "demo-2026-04.html").tables["incidents"]
    assert incidents[1][-1] == "west3: Tree or vegetation, a kite"


def test_an_interruption_with_no_end_is_listed_until_a_reading_shows_supply_or_as_going_on(tmp_path):
    (tmp_path / "site.toml").write_text(SITE, encoding="utf-8")
    opened = [sag(LOCAL_MARCH + timedelta(days=days), 0.0) | {"duration_ms": None} for days in (1, 2, 30)]
    closed = opened[0] | {"duration_ms": 600_000}
    supplied = reading("pcc", 2 * 144 + 3, 1.0)
    sent = write_lines(tmp_path / "sent.jsonl", [*opened, closed, supplied])

    march = sagwatch_json(
        "report", "site.toml", sent, "--for-meter", "pcc", "--month", "2026-03", cwd=tmp_path
    )

    outages = march["long_interruptions"][0]
    assert [one["ongoing"] for one in outages["interruptions"]] == [False, False, True]
    assert outages["total_ms"] == (10 + 30 + 24 * 60) * 60_000
    page = Page(tmp_path / march["files"][0])
    assert [row[:2] for row in page.tables["interruptions"][1:]] == [
        ["02/03/2026 00:00", "02/03/2026 00:10"],
        ["03/03/2026 00:00", "03/03/2026 00:30"],
        ["31/03/2026 00:00", "em curso"],
    ]
    assert "iniciada em 31/03/2026 00:00 continuava em curso" in page.text
    assert "não informou o fim da interrupção de 03/03/2026 00:00" in page.text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--since", "2026-03-01"], "add --for-meter"),
        (["--for-meter", "pc"], 'the nearest name is "pcc"'),
        (["--for-meter", "pcc", "--period", "168h"], "needs --since"),
        (["--for-meter", "pcc", "--since", "2026-03-01", "--month", "2026-03"], "not both"),
        (["--for-meter", "pcc", "--since", "01/03/2026"], "is not a day"),
    ],
)
def test_a_mistake_is_named(plant, arguments, cause):
    done = sagwatch("report", "site.toml", *arguments, cwd=plant)
    assert (done.returncode, cause in done.stderr) == (2, True)
