"""Every query of the committed dashboards and rules, against an InfluxDB that the service filled."""

import json
import re
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from analytics.instants import MINUTE_US, SECOND_US, to_iso
from ingest.meters.native import encode
from precompute.simulation.simulator import Fault, Simulator
from service.examples.catalogue import example_site
from service.site.loading import load_site
from tests.support.command import sagwatch_json
from tests.support.servers import InfluxDB, Mosquitto, Service, wait_until

SHIPPED = Path(__file__).resolve().parents[3] / "deploy" / "grafana"
BOARDS = {
    path.stem.removeprefix("sagwatch-"): json.loads(path.read_bytes())
    for path in sorted(SHIPPED.glob("dashboards/*/*.json"))
}
PANELS = {f"{name}: {panel['title']}": panel for name, board in BOARDS.items() for panel in board["panels"]}
RULES = {
    rule["labels"]["kind"]: rule
    for rule in json.loads((SHIPPED / "alerting/sagwatch.json").read_bytes())["groups"][0]["rules"]
}
METER = "supply"

# A point of each sensitivity region, as (pu, ms), and how often the 69 kV meter has it.
REGIONS = {
    "A": (0.87, 50, 1),
    "B": (0.75, 50, 1),
    "C": (0.5, 50, 1),
    "D": (0.5, 200, 2),
    "E": (0.2, 200, 1),
    "F": (0.3, 2000, 3),
    "G": (0.75, 2000, 1),
    "H": (1.2, 50, 1),
    "I": (1.2, 2000, 1),
}
IMPACT_FACTOR = (0.04 + 0.07 + 2 * 0.15 + 0.25 + 3 * 0.36 + 0.07 + 0.02 + 0.04) / 1.42


class Frame(NamedTuple):
    """What Grafana makes of one series, or of a whole table: the columns after the time."""

    tags: dict
    columns: dict


def frames(influxdb, target, span="1d"):
    query = target["query"]
    for name, value in {
        "$network": "demo",
        "$meter": METER,
        "$timeFilter": f"time >= now() - {span} and time <= now()",
        "$__interval": "10s" if '"service"' in query else "10m",
    }.items():
        query = query.replace(name, value)
    found = []
    for series in influxdb.series(query):
        columns = dict(zip(series["columns"], zip(*series["values"], strict=True), strict=True))
        assert columns.pop("time", None) or query.startswith("SHOW")
        present = {name: [v for v in values if v is not None] for name, values in columns.items()}
        found.append(Frame(series.get("tags", {}), present))
    return found


def values(influxdb, title, index=0):
    """Each series' values, by its tag."""
    found = frames(influxdb, PANELS[title]["targets"][index])
    return {",".join(frame.tags.values()): next(iter(frame.columns.values())) for frame in found}


def firing(influxdb, kind):
    """The labels of the series for which a rule's reduction passes its threshold."""
    query, reduction, threshold = (step["model"] for step in RULES[kind]["data"])
    assert (reduction["expression"], reduction["reducer"], threshold["expression"]) == ("A", "last", "B")
    assert (query["resultFormat"], re.findall(r"\$\w+", query["query"])) == ("time_series", ["$timeFilter"])
    (above,) = threshold["conditions"][0]["evaluator"]["params"]
    found = frames(influxdb, query, f"{RULES[kind]['data'][0]['relativeTimeRange']['from']}s")
    return [tags for tags, columns in found for (column,) in [columns.values()] if column[-1] > above]


def are_numbers(column):
    return bool(column) and all(isinstance(value, int | float) for value in column)


def sag(start_us, voltage_pu, duration_ms):
    return {
        "meter": METER,
        "start": to_iso(start_us),
        "duration_ms": duration_ms,
        "voltage_pu": {"A": voltage_pu},
    }


def fault_events(site, now_us):
    """One fault that a fuse clears, and then one at the terminals of the breaker that is too small."""
    simulator = Simulator(site.network.model, site.meters, site.protection, site.faults, seed=1)
    faults = [Fault("north12", 0.5, "LG", "A", 1.0, False), Fault("west1", 0.1, "LLL", "ABC", 0.5, False)]
    simulated = [simulator.apply(fault, now_us - (4 - 2 * n) * MINUTE_US) for n, fault in enumerate(faults)]
    return [encode(event) for fault in simulated for event in fault.events if event.meter != METER]


def publish_a_day(broker, influxdb, site):
    now_us = time.time_ns() // 1000
    points = [(pu, ms) for pu, ms, times in REGIONS.values() for _ in range(times)]
    sags = [sag(now_us - (200 - 10 * n) * MINUTE_US, *point) for n, point in enumerate(points)]
    # This one is retired when the deeper sag that starts just before it arrives.
    broker.publish_events("demo", [sag(now_us - 190 * MINUTE_US + SECOND_US, 0.87, 50)])
    wait_until(lambda: influxdb.query('SELECT * FROM "aggregate"'), "the first sag")
    broker.publish_events("demo", sags + fault_events(site, now_us))
    for minutes in (30, 20, 10):
        by_phase = {"voltage_pu": 0.99, "thd_pct": 2.5, "pst": 0.4}
        reading = {name: dict.fromkeys("ABC", value) for name, value in by_phase.items()}
        reading |= {"time": to_iso(now_us - minutes * MINUTE_US), "unbalance_pct": 0.8}
        broker.publish(f"sagwatch/demo/{METER}/reading", reading)
    broker.publish(
        "sagwatch/demo/breaker-north/trip", {"time": to_iso(now_us - 15 * MINUTE_US), "lockout": True}
    )
    low, dead_phase = dict.fromkeys("ABC", 0.8), {"A": 1.0, "B": 0.0, "C": 1.0}
    for minutes in range(90, 30, -10):
        for meter, voltage_pu in (("pumps", low), ("dairy", dead_phase)):
            reading = {"time": to_iso(now_us - minutes * MINUTE_US), "voltage_pu": voltage_pu}
            broker.publish(f"sagwatch/demo/{meter}/reading", reading)
    # No fault of the model takes each of three meters down on another phase.
    start = to_iso(now_us - 9 * MINUTE_US)
    others = [meter.id for meter in site.meters if meter.id not in (METER, "pumps", "dairy")]
    broker.publish_events(
        "demo",
        [
            {
                "meter": meter,
                "start": start,
                "duration_ms": 300,
                "voltage_pu": dict.fromkeys("ABC", 1.0) | {phase: 0.3},
            }
            for meter, phase in zip(others, "ABC", strict=False)
        ],
    )
    broker.publish("sagwatch/demo/nobody/event", "not JSON")
    broker.publish_all((f"sagwatch/demo/{name}/status", {"online": False}) for name in ("dairy", "pumps"))


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder, path = tmp_path_factory.mktemp("grafana"), example_site("demo")
    sagwatch_json("precompute", path, "--samples", 50_000, "--data-dir", folder / "data")
    with (
        Mosquitto(folder / "mosquitto") as broker,
        InfluxDB(folder / "influxdb") as influxdb,
        Service(folder, path, mqtt=broker, influx=influxdb),
    ):
        publish_a_day(broker, influxdb, load_site(path))
        pumps = {"network": "demo", "subject": "pumps"}
        wait_until(lambda: pumps in firing(influxdb, "meter_silent"), "the last wills")
        broker.publish("sagwatch/demo/pumps/status", {"online": True})
        wait_until(lambda: pumps not in firing(influxdb, "meter_silent"), "one meter's return")
        wait_until(
            lambda: influxdb.query("SELECT * FROM trv_duty WHERE device = 'breaker-west'"), "the faults"
        )
        wait_until(lambda: all(firing(influxdb, kind) for kind in RULES), "an alert of every kind")
        wait_until(lambda: firing(influxdb, "impact_factor"), "the impact factor")
        rate = PANELS["health: Rejected messages"]["targets"][0]
        wait_until(lambda: frames(influxdb, rate), "a second health report")
        yield influxdb


def check_series(panel, target, found):
    reads_text = panel["options"].get("reduceOptions", {}).get("fields") in ("/^Text$/", "/^Time$/")
    assert len(found) == 1 or panel["type"] != "stat"
    for tags, columns in found:
        (column,) = columns.values()
        assert set(re.findall(r"\$tag_(\w+)", target["alias"])) == tags.keys()
        assert all(isinstance(text, str) and text for text in column) if reads_text else are_numbers(column)
        assert column


def check_table(panel, found):
    ((_, columns),) = found
    assert [name for name, column in columns.items() if not column] == []
    held = {
        field["name"]
        for target in panel["targets"]
        for frame in target.get("snapshot", [])
        for field in frame["schema"]["fields"]
    }
    options = json.dumps([panel["options"], panel["fieldConfig"]["overrides"]])
    named = re.findall(r'"(?:options|displayName|latitude|longitude|field)": "([^"]+)"', options)
    assert set(named) <= {"Time", *columns, *held}
    for override in panel["fieldConfig"]["overrides"]:
        if any(setting["id"] == "unit" for setting in override["properties"]):
            assert are_numbers(columns[override["matcher"]["options"]])


def check_panel(influxdb, panel):
    targets = [target for target in panel["targets"] if target.get("queryType") != "snapshot"]
    assert targets
    for target in targets:
        found = frames(influxdb, target)
        assert found, target["query"]
        if panel["type"] in ("table", "geomap", "xychart"):
            assert target["resultFormat"] == "table"
            check_table(panel, found)
        else:
            assert target["resultFormat"] == "time_series"
            check_series(panel, target, found)


# Few tests, since each worker of a parallel run that gets one must fill a database of its own.
def test_every_query_gives_the_shape_that_its_panel_needs_and_the_right_figures(filled, subtests):
    for title, panel in PANELS.items():
        with subtests.test(title):
            check_panel(filled, panel)
    for name, board in BOARDS.items():
        with subtests.test(f"{name}: variables and annotations"):
            check_frame(filled, board)
    with subtests.test("figures"):
        check_figures(filled)
    with subtests.test("alert rules"):
        check_rules(filled)


def check_frame(influxdb, board):
    variables = {variable["name"]: variable for variable in board["templating"]["list"]}
    for name, variable in variables.items():
        offered = {value for _, columns in frames(influxdb, variable) for value in columns["value"]}
        assert {"network": "demo", "meter": METER}[name] in offered
    assert ("$meter" in json.dumps(board)) == ("meter" in variables)
    (marks,) = board["annotations"]["list"]
    ((_, columns),) = frames(influxdb, marks["target"])
    assert "west" in columns[marks["target"]["textColumn"]][0]


def check_figures(influxdb):
    counts = [values(influxdb, "meter: Events by sensitivity region", n)[""] for n in range(len(REGIONS))]
    assert counts == [[times] for _, _, times in REGIONS.values()]
    assert influxdb.query(f"SELECT * FROM aggregate WHERE meter = '{METER}' AND active = 0")
    assert values(influxdb, "overview: Impact factor")[METER] == [pytest.approx(IMPACT_FACTOR, abs=1e-3)]
    assert values(influxdb, "overview: Latest fault: feeder") == {"": ["breaker-west"]}
    assert values(influxdb, "overview: Cleared by") == {"": ["breaker-west"]}
    margins = values(influxdb, "trv: Least margin")
    assert margins["breaker-west"][0] < 0 < margins["breaker-north"][0]
    ((_, places),) = frames(influxdb, PANELS["faults: Map"]["targets"][0])
    assert all(-34 < degrees < 6 for degrees in places["Latitude"])  # Brazil
    assert all(-74 < degrees < -34 for degrees in places["Longitude"])


def check_rules(influxdb):
    assert {"network": "demo", "subject": "west1"} in firing(influxdb, "fault_located")
    assert firing(influxdb, "trv_superseded") == [{"network": "demo", "subject": "breaker-west"}]
    assert firing(influxdb, "impact_factor") == [{"network": "demo", "meter": METER}]
    assert {"network": "demo", "subject": "dairy"} in firing(influxdb, "meter_silent")
    for kind, rule in RULES.items():
        labels = set(re.findall(r"\.Labels\.(\w+)", rule["annotations"]["summary"]))
        assert labels == firing(influxdb, kind)[0].keys()


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_panels_tile_the_page_without_gap_or_overlap(board):
    cells = [
        (x, y)
        for place in (panel["gridPos"] for panel in board["panels"])
        for x in range(place["x"], place["x"] + place["w"])
        for y in range(place["y"], place["y"] + place["h"])
    ]
    assert sorted(cells) == [(x, y) for x in range(24) for y in range(len(cells) // 24)]
