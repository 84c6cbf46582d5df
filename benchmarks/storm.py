"""A storm stamped with the present: how long its alerts take while last gasps pour in.

python -m benchmarks.storm [--faults 50] [--seconds 300] [--gasps 10000] [--data-dir DIR]

It replays faults of ../shared/cases/district/evidence with their trends, trips and indicators. It takes those
of the normal switching state in turn, and sets the meters' clocks right. Their last gasps are repeated until
they add up to --gasps. With --data-dir, the fault tables are kept for the next run.
"""

import argparse
import json
import random
import shutil
import time
from collections import defaultdict
from datetime import UTC, datetime
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.support.command import sagwatch_json
from tests.support.servers import InfluxDB, Mosquitto, Service, wait_until
from tests.support.shared import SHARED
from tests.support.stored import read_lines

SITE = SHARED / "networks/district/site-evidence.toml"
REPORTED_AFTER_S = 1.0
"""From a fault's start to the publication of its events and trips."""
GASPS_WITHIN_S = (1, 8)
SAME_FAULT_S = 2


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def topic_and_payload(record):
    if "topic" in record:
        return record["topic"], record["payload"]
    if "device" in record:
        return f"sagwatch/district/{record['device']}/trip", record
    return f"sagwatch/district/{record['meter']}/event", record


def recorded_faults():
    """Of each fault with every switch in its normal state, its start and its messages."""
    starts = [seconds(one["start"]) for one in read_lines(SHARED / "cases/district/evidence.truth.jsonl")]
    faults, normal, switched = defaultdict(list), {}, []
    for topic, payload in map(topic_and_payload, read_lines(SHARED / "cases/district/evidence.events.jsonl")):
        time_s = seconds(payload.get("start") or payload["time"])
        if topic.endswith("/switch"):
            switched.append((time_s, topic, payload["closed"]))
            normal.setdefault(topic, not payload["closed"])
        else:
            faults[min(starts, key=lambda start_s: abs(start_s - time_s))].append((topic, payload))
    return [
        (start_s, messages)
        for start_s, messages in sorted(faults.items())
        if normal
        == normal | {topic: closed for time_s, topic, closed in sorted(switched) if time_s < start_s}
        and any("start" in payload for _, payload in messages)
    ]


def shifted(payload, by_s):
    moved = {
        key: datetime.fromtimestamp(seconds(payload[key]) + by_s, UTC).isoformat()
        for key in ("start", "time")
        if key in payload
    }
    return payload | moved | ({"rms": shifted(payload["rms"], by_s)} if "rms" in payload else {})


def schedule(faults, starts_s, gasps):
    """(when to publish, topic, payload), in that order."""
    draw, planned, lost_supply = random.Random(1), [], []
    for (was_s, messages), start_s in zip(faults, starts_s, strict=True):
        first_s = defaultdict(lambda: float("inf"))
        for topic, payload in messages:
            if "start" in payload:
                first_s[topic] = min(first_s[topic], seconds(payload["start"]))
        for topic, payload in messages:
            if topic.endswith("/outage"):
                lost_supply.append((start_s, topic, payload))
            elif "start" in payload:
                has_wrong_clock = abs(first_s[topic] - was_s) > 0.5
                by_s = start_s - (first_s[topic] if has_wrong_clock else was_s)
                planned.append((start_s + REPORTED_AFTER_S, topic, shifted(payload, by_s)))
            else:
                moved = shifted(payload, start_s - was_s)
                planned.append((max(start_s + REPORTED_AFTER_S, seconds(moved["time"])), topic, moved))
    for number in range(gasps):
        start_s, topic, payload = lost_supply[number % len(lost_supply)]
        time_s = start_s + draw.uniform(*GASPS_WITHIN_S)
        planned.append((time_s, topic, shifted(payload, time_s - seconds(payload["time"]))))
    return sorted(planned, key=lambda one: one[0])


def measure(folder, cache, count, duration_s, gasps):
    faults = list(islice(cycle(recorded_faults()), count))
    sagwatch_json("precompute", SITE, "--data-dir", cache)
    shutil.copytree(cache, folder / "data", ignore=shutil.ignore_patterns("*.sqlite*"))
    alerts, lags_s = [], []
    with (
        Mosquitto(folder / "mosquitto") as broker,
        InfluxDB(folder / "influxdb") as influx,
        Service(folder, SITE, mqtt=broker, influx=influx) as service,
    ):
        wait_until(lambda: not service.http.get("/healthz").json()["problems"], "the tables", 600)
        listener = broker.subscribe("sagwatch/district/alerts").paho
        listener.on_message = lambda _c, _d, message: alerts.append(
            (time.time(), json.loads(message.payload))
        )
        starts_s = time.time() + 3 + np.arange(len(faults)) * duration_s / len(faults)
        meters, asked_s = broker.client().paho, 0
        for time_s, topic, payload in schedule(faults, starts_s, gasps):
            if time_s > time.time() + 0.05 and time.time() > asked_s + 1:
                asked_s = time.time()
                lags_s.append(service.http.get("/healthz").json()["lag_s"])
            time.sleep(max(0, time_s - time.time()))
            meters.publish(topic, json.dumps(payload), qos=1)
        time.sleep(10)
        rejected = service.metric("sagwatch_rejected_total")
    delays_s = []
    for start_s in starts_s:
        own = (
            heard_s - start_s - REPORTED_AFTER_S
            for heard_s, alert in alerts
            if alert["kind"].startswith("fault_") and abs(seconds(alert["start"]) - start_s) < SAME_FAULT_S
        )
        if (delay_s := next(own, None)) is not None:
            delays_s.append(delay_s)
    print(
        f"{len(faults)} faults in {duration_s} s, with {gasps} last gasps; {rejected:.0f} messages rejected"
    )
    print(f"{len(delays_s)} faults got an alert of their own; {len(alerts)} alerts and revisions in all")
    print(f"  {'seconds':40} median    p99")
    for name, values in (("from a fault's events to its first alert", delays_s), ("lag_s", lags_s)):
        print(f"  {name:40}{np.median(values):7.3f}{np.percentile(values, 99):7.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--gasps", type=int, default=10_000)
    parser.add_argument("--data-dir", type=Path)
    arguments = parser.parse_args()
    with TemporaryDirectory() as temporary:
        tables = arguments.data_dir or Path(temporary) / "tables"
        measure(Path(temporary), tables, arguments.faults, arguments.seconds, arguments.gasps)
