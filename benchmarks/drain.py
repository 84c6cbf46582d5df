"""Drain a backlog from Mosquitto into InfluxDB: Sagwatch beside a bare bridge that keeps and scores nothing.

python -m benchmarks.drain [--events 50000] [--meters 1000] [--shape storm|scattered]
"""

import argparse
import json
import sqlite3
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import paho.mqtt.client as mqtt
import psutil

from benchmarks import traffic
from tests.support.servers import InfluxDB, Mosquitto, Service, wait_until

SHAPES = {"storm": traffic.storm, "scattered": traffic.scattered}
BRIDGE_BATCH = 5_000


def bridge(broker, influx, events):
    """Seconds and CPU seconds for paho to hand the backlog to InfluxDB in batches."""
    lines, seen = [], []

    def on_message(client, _data, message):
        event = json.loads(message.payload)
        start_ns = round(datetime.fromisoformat(event["start"]).timestamp() * 1e6) * 1000
        for phase, value in event["voltage_pu"].items():
            fields = f"voltage_pu={value},duration_ms={event['duration_ms']}"
            lines.append(f"event,network=bridge,meter={event['meter']},phase={phase} {fields} {start_ns}")
        seen.append(None)
        if len(lines) >= BRIDGE_BATCH or len(seen) == len(events):
            http.post("/write", params={"db": influx.database}, content="\n".join(lines)).raise_for_status()
            lines.clear()
        if len(seen) == len(events):
            client.disconnect()

    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "bridge", clean_session=False)
    client.on_subscribe = lambda client, *_: client.disconnect()
    client.connect("127.0.0.1", broker.port)
    client.subscribe("sagwatch/#", qos=1)
    client.loop_forever()
    broker.publish_events(traffic.NETWORK, events)
    influx.create()
    client.on_message = on_message
    with httpx.Client(base_url=influx.base_url, timeout=120, trust_env=False) as http:
        began_s, began_cpu_s = time.monotonic(), time.process_time()
        client.connect("127.0.0.1", broker.port)
        client.loop_forever()
        return time.monotonic() - began_s, time.process_time() - began_cpu_s


def is_drained(service, events):
    """Every event is journalled, analysed and in InfluxDB. Nothing moves between two equal answers."""
    if service.metric("sagwatch_messages_total") < events:
        return False
    health = service.http.get("/healthz").json()
    return not health["lag_s"] and not any(health["outbox"].values())


def cpu_s(service):
    return sum(psutil.Process(service.process.pid).cpu_times()[:2])


def sagwatch(broker, influx, events, folder, site):
    """Seconds from the first message's arrival, and CPU seconds beyond those of an idle start."""
    with Service(folder / "serve", site, mqtt=broker, influx=influx) as service:
        start_cpu_s = cpu_s(service)
        service.stop()
        broker.publish_events(traffic.NETWORK, events)
        service.start()
        wait_until(lambda: is_drained(service, len(events)), "the drain", 600)
        ended_s, used_cpu_s = time.time(), cpu_s(service) - start_cpu_s
    with closing(sqlite3.connect(service.data_dir / "journal.sqlite")) as journal:
        (began_us,) = journal.execute("SELECT min(received_us) FROM message").fetchone()
    return ended_s - began_us / 1e6, used_cpu_s


def points(influx, measurement, field):
    rows = influx.query(f'SELECT count("{field}") FROM "{measurement}"')
    return rows[0]["count"] if rows else 0


def measure(shape, count, meters):
    events = SHAPES[shape](count, meters)
    print(f"{shape}: {len(events)} events from {meters} meters")
    seconds = {}
    for name in ("bridge", "sagwatch"):
        with TemporaryDirectory() as temporary:
            folder = Path(temporary)
            with Mosquitto(folder / "mosquitto") as broker, InfluxDB(folder / "influxdb") as influx:
                if name == "bridge":
                    seconds[name], used_cpu_s = bridge(broker, influx, events)
                else:
                    site = traffic.write_site(folder, meters)
                    seconds[name], used_cpu_s = sagwatch(broker, influx, events, folder, site)
                fields = {
                    "event": "voltage_pu",
                    "aggregate": "active",
                    "impact_factor": "value",
                    "incident": "active",
                }
                stored = {
                    measurement: points(influx, measurement, field) for measurement, field in fields.items()
                }
        assert stored["event"] == sum(len(event["voltage_pu"]) for event in events), stored
        rate, cost_us = len(events) / seconds[name], 1e6 * used_cpu_s / len(events)
        print(f"  {name:9}{rate:7.0f} events/s {cost_us:5.0f} µs of CPU each {sum(stored.values()):7} points")
    print(f"  ratio    {seconds['bridge'] / seconds['sagwatch']:7.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=50_000)
    parser.add_argument("--meters", type=int, default=1_000)
    parser.add_argument("--shape", choices=SHAPES)
    arguments = parser.parse_args()
    for chosen in [arguments.shape] if arguments.shape else SHAPES:
        measure(chosen, arguments.events, arguments.meters)
