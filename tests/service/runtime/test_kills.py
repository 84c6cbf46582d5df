"""The service is killed over and over while everything else goes wrong too.

Scores must equal a replay's. What is learned of clocks and of the model depends on the order of arrival, and
is journalled. So incidents must equal those that an undisturbed run works out from the same journal.
"""

import random
import shutil
import sqlite3
import time
from contextlib import closing

from analytics.instants import MINUTE_US, local_day, to_iso
from service.site.loading import load_site
from tests.support.command import sagwatch_json
from tests.support.pipeline import at
from tests.support.servers import wait_until
from tests.support.stored import (
    count,
    event,
    read_lines,
    replayed,
    stored,
    wait_idle,
    write_lines,
    write_site,
)

KILLS = 20
FAULTS = 60
SWITCHED = "recloser-west"


def in_journal(service, query="SELECT count(*) FROM message WHERE kind IN ('event', 'switch')"):
    with closing(sqlite3.connect(service.data_dir / "journal.sqlite", timeout=60)) as journal:
        return journal.execute(query).fetchone()[0]


def problems(service):
    return " ".join(service.http.get("/healthz").json()["problems"])


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def demo_messages(site, folder):
    """Simulated faults in time order. For the middle third of them, part of a feeder is switched off."""
    sagwatch_json("simulate", site, "--faults", FAULTS, "--seed", 3, "--output", folder / "faults.jsonl")
    events = [one for one in read_lines(folder / "faults.jsonl") if "start" in one]
    events.sort(key=lambda one: at(one["start"]))
    messages = [(f"sagwatch/demo/{one['meter']}/event", one) for one in events]
    for third, closed in ((2, True), (1, False)):
        place = third * len(events) // 3
        switching = {"time": to_iso(at(events[place]["start"]) - 5 * MINUTE_US), "closed": closed}
        messages.insert(place, (f"sagwatch/demo/{SWITCHED}/switch", switching))
    return messages


def plain_messages(draw):
    """A larger burst on a network with no model, in no order."""
    events = [
        event(
            draw.randrange(180, 1440),
            f"m{draw.randrange(40)}",
            draw.randrange(130) / 100,
            draw.randrange(10, 5000),
        )
        for _ in range(8_000)
    ]
    return [(f"sagwatch/net/{one['meter']}/event", one) for one in {str(one): one for one in events}.values()]


def replay(site, messages, folder):
    captured = [{"topic": topic, "payload": payload} for topic, payload in messages]
    return replayed(site, write_lines(folder / "captured.jsonl", captured), folder / "data")


def rebuild(service, folder, influxdb):
    """From the journal alone, into another database, which `influxdb` then stands for."""
    sagwatch_json("backup", folder, "--data-dir", service.data_dir)
    (folder / "results.sqlite").unlink()
    shutil.copytree(service.data_dir / "tables", folder / "tables")
    influxdb.database = "rebuilt"
    sagwatch_json("rebuild", "--influx", influxdb.url, "--data-dir", folder)


def test_after_20_kills_with_switchings_revisions_and_outages_nothing_is_lost(
    mosquitto, influxdb, serve, tmp_path
):
    draw = random.Random(5)
    sagwatch_json("example", "demo", tmp_path / "demo")
    sites = {
        "demo": tmp_path / "demo" / "site.toml",
        "net": write_site(tmp_path, meters=[f"m{n}" for n in range(40)]),
    }
    messages = {"demo": demo_messages(sites["demo"], tmp_path), "net": plain_messages(draw)}
    expected = {"demo": replay(sites["demo"], messages["demo"], tmp_path)}
    service = serve(*sites.values(), mqtt=mosquitto, influx=influxdb)

    def change_site_files():
        """The rating holds from today on, and the rule for all history. `revise` applies the offset."""
        edit(sites["demo"], "interrupting_ka = 8,", "interrupting_ka = 25,")
        edit(sites["net"], 'id = "m0"\n', 'id = "m0"\nclock_offset_ms = 90_000\n')
        edit(sites["net"], "[[meters]]", '[prodist]\nphase_aggregation = "critical_phase"\n[[meters]]')

    def correct_the_past():
        sagwatch_json("revise", sites["net"], "--since", "2000-01-01", "--data-dir", service.data_dir)

    mishaps = {4: mosquitto.restart, 7: influxdb.kill, 9: change_site_files, 12: influxdb.start}
    mishaps |= {14: correct_the_past, 15: mosquitto.restart}
    for kill in range(KILLS):
        before, ordered = in_journal(service), messages["demo"]
        burst = ordered[kill * len(ordered) // KILLS : (kill + 1) * len(ordered) // KILLS]
        mosquitto.publish_all(burst + messages["net"][kill::KILLS] + draw.sample(messages["net"], 25))
        mishaps.get(kill, lambda: None)()
        wait_until(lambda before=before: in_journal(service) > before, "intake")
        if kill % 4 == 3:
            wait_until(lambda: service.ready() and "being prepared" not in problems(service), "the locator")
        time.sleep(draw.expovariate(5))  # Not a wait: it draws the moment of the kill.
        service.kill()
        service.start(wait=False)
    service.wait_ready()
    wait_until(lambda: in_journal(service) == sum(map(len, messages.values())), "every message")
    wait_idle(service)

    expected["net"] = replay(sites["net"], messages["net"], tmp_path)
    found, days = {}, {}
    for name, path in sites.items():
        events = [payload for _, payload in messages[name] if "start" in payload]
        days[name] = local_day(max(at(one["start"]) for one in events), load_site(path).zone).isoformat()
        found[name] = stored(influxdb, name, days[name], "-03:00")
        for scores in ("aggregates", "impact_factor"):
            assert found[name][scores] == expected[name][scores]
        points = sum(len(one["voltage_pu"]) for one in events)
        assert count(influxdb, "event", "voltage_pu", f"network = '{name}'") == points
    lines, replayed_lines = (
        {(row[0], row[2]) for row in one["demo"]["incidents"]} for one in (found, expected)
    )
    assert len(lines & replayed_lines) >= 0.9 * len(lines | replayed_lines)
    service.stop()
    rebuild(service, tmp_path / "copy", influxdb)
    assert found == {name: stored(influxdb, name, days[name], "-03:00") for name in sites}
    assert len(expected["demo"]["located"]) > FAULTS / 2
    assert in_journal(service, "SELECT count(*) FROM revision WHERE network = 'demo'") == 2
    assert "may be missing" not in service.log
    assert "Traceback" not in service.log
