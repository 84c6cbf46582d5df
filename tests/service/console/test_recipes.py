"""Every example in docs/reference/queries.md runs as written, and agrees with `replay` on its messages."""

import json
import os
import re
import shlex
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from service.examples.catalogue import example_site
from tests.support.command import SAGWATCH, sagwatch, sagwatch_json
from tests.support.servers import InfluxDB, Mosquitto, Service, wait_until

REFERENCE = Path(__file__).parents[3] / "docs" / "reference"
PAGE = (REFERENCE / "queries.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def titled(language):
    """By the comment on each block's first line."""
    return {block.splitlines()[0].lstrip("-# "): block for block in blocks(language)}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder, site = tmp_path_factory.mktemp("recipes"), example_site("demo")
    messages, data_dir = folder / "messages.jsonl", folder / "data"
    now = datetime.now(UTC)
    start = (now - timedelta(days=3)).isoformat()
    done = sagwatch("simulate", site, "--faults", 12, "--seed", 4, "--start", start, "--output", messages)
    assert done.returncode == 0, done.stderr
    reading = {
        "meter": "substation",
        "time": (now - timedelta(hours=2)).isoformat(),
        "voltage_pu": {"A": 1.02},
    }
    messages.write_text(messages.read_text() + json.dumps(reading) + "\n")
    replayed = sagwatch_json("replay", site, messages, "--data-dir", data_dir)
    assert sagwatch("import", site, messages, "--data-dir", data_dir).returncode == 0
    with (
        Mosquitto(folder / "broker") as broker,
        InfluxDB(folder / "influxdb") as influx,
        Service(folder / "serve", site, mqtt=broker, influx=influx, data_dir=data_dir) as service,
    ):
        yield SimpleNamespace(service=service, influx=influx, replayed=replayed)


def by(key, value, rows):
    return {row[key]: row[value] for row in rows}


def sags(replayed):
    return Counter(row["meter"] for row in replayed["aggregates"] if row["kind"] == "sag")


def least_margins(replayed):
    assessed = [duty for duty in replayed["trv_duties"] if duty["assessed"]]
    return by("device", "margin_pct", sorted(assessed, key=lambda duty: -duty["margin_pct"]))


def located(replayed):
    return [incident for incident in replayed["incidents"] if incident["location"]]


# For each recipe: what to take from its result, and the same from replay's.
INFLUXQL = {
    "Sags at each meter in the last 30 days": (lambda rows: by("meter", "sags", rows), sags),
    "Each meter's latest impact factor": (
        lambda rows: {row["meter"]: row["impact_factor"] for row in rows if row["impact_factor"]},
        lambda replayed: {row["meter"]: row["value"] for row in replayed["impact_factor"] if row["value"]},
    ),
    "Sags at one meter in each local day": (
        lambda rows: sum(row["sags"] for row in rows),
        lambda replayed: sags(replayed)["substation"],
    ),
    "The latest located faults": (
        lambda rows: [(row["id"], row["line"]) for row in reversed(rows)],
        lambda replayed: [(row["id"], row["location"]["candidates"][0]["line"]) for row in located(replayed)],
    ),
    "The least TRV margin of each rated device, over the faults that it cleared": (
        lambda rows: by("device", "margin_pct", rows),
        least_margins,
    ),
    "One meter's mean voltage in each hour": (
        lambda rows: by("phase", "voltage_pu", rows),
        lambda _: {"A": 1.02},
    ),
}
PANDAS = {
    "Aggregates by meter and region, from the command line": (
        lambda table: {cell: count for cell, count in table.stack().items() if count},
        lambda replayed: Counter((row["meter"], row["region"]) for row in replayed["aggregates"]),
    ),
    "Every incident, page by page from the API": (
        lambda table: set(table.index),
        lambda replayed: {
            each["line"] for row in located(replayed) for each in row["location"]["candidates"]
        },
    ),
    "Any InfluxQL query, as a frame in local time": (
        lambda table: sorted(zip(table.index, table["voltage_pu"].round(6), strict=True)),
        lambda replayed: sorted(
            (datetime.fromisoformat(row["start"]), round(row["voltage_pu"], 6))
            for row in replayed["aggregates"]
        ),
    ),
}


def test_every_recipe_has_a_check():
    assert (titled("sql").keys(), titled("python").keys()) == (INFLUXQL.keys(), PANDAS.keys())


@pytest.mark.parametrize("title", INFLUXQL)
def test_an_influxql_recipe_agrees_with_replay(filled, title):
    take, expect = INFLUXQL[title]
    expected = expect(filled.replayed)
    assert expected
    wait_until(lambda: take(filled.influx.query(titled("sql")[title])) == expected, f"{title}: {expected}")


@pytest.mark.parametrize("title", PANDAS)
def test_a_pandas_recipe_agrees_with_replay(filled, title, monkeypatch):
    count = len(filled.replayed["aggregates"])
    wait_until(lambda: len(filled.influx.query("SELECT * FROM aggregate WHERE active = 1")) == count)
    monkeypatch.setenv("PATH", str(Path(SAGWATCH).parent), prepend=os.pathsep)
    monkeypatch.setenv("SAGWATCH_DATA_DIR", str(filled.service.data_dir))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    code = titled("python")[title].replace("limit=1000", "limit=5")
    code = code.replace("http://127.0.0.1:8080", filled.service.url)
    code = code.replace("http://127.0.0.1:8086", filled.influx.base_url)
    variables = {}
    exec(code, variables)
    take, expect = PANDAS[title]
    assert take(variables["table"]) == expect(filled.replayed)


@pytest.mark.parametrize("command", "".join(blocks("sh")).splitlines())
def test_a_command_prints_rows(filled, command):
    arguments = shlex.split(command)[1:]
    done = sagwatch(*arguments, "--data-dir", filled.service.data_dir)
    assert done.returncode == 0, done.stderr
    assert re.search(r"\d{4}-\d\d-\d\dT\d\d:\d\d", done.stdout)


def test_the_reference_lists_every_measurement_tag_and_field_that_is_written(filled):
    page = (REFERENCE / "measurements.md").read_text(encoding="utf-8")
    rows = {
        name: set(re.findall(r"`(\w+)`", row)) for name, row in re.findall(r"^\| `(\w+)` (.*)", page, re.M)
    }
    for name in ("trv_duty", "current_trv_study"):
        rows[name] |= rows["trv_study"]
    wait_until(lambda: filled.influx.query("SELECT * FROM trv_duty"))
    wait_until(lambda: filled.influx.query("SELECT * FROM trv_study"))
    unlisted = {
        (series["name"], key)
        for what in ("FIELD", "TAG")
        for series in filled.influx.series(f"SHOW {what} KEYS")
        for key, *_ in series["values"]
        if key not in rows.get(series["name"], set()) | {"network", "twin"}
    }
    assert not unlisted
