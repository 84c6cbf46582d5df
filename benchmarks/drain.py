"""Drain a backlog from Mosquitto into InfluxDB: Sagwatch beside a bare bridge that keeps and scores nothing.

python -m benchmarks.drain [--events 50000] [--meters 1000] [--shape storm|scattered]
"""

import argparse
import json
import time
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import paho.mqtt.client as mqtt
import psutil

from benchmarks import traffic
from ingest.journal.database import last_seq
from service.core.pipeline.ledger import Ledger, journal_cursor
from service.outputs.influx.client import Database
from service.outputs.influx.projection import cursor_names
from tests.support.servers import InfluxDB, Mosquitto, Service, wait_until
from tests.support.stored import count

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
    """Every event is journalled, analysed and in InfluxDB."""
    if service.metric("sagwatch_messages_total") < events:
        return False
    health = service.http.get("/healthz").json()
    return not health["lag_s"] and not any(health["outbox"].values())


def cpu_s(service):
    return sum(psutil.Process(service.process.pid).cpu_times()[:2])


def is_aggregated(ledger, influx, events):
    """Every event and its aggregate is in InfluxDB. Incidents and impact factors may still be to come."""
    sent = {table: ledger.cursor(name) for table, name in cursor_names(Database.from_url(influx.url)).items()}
    read = min(sent["message"], ledger.cursor(journal_cursor("scoring", traffic.NETWORK)))
    return read >= events and sent["aggregate"] == last_seq(ledger.results, "aggregate")


def sagwatch(broker, influx, events, folder, site):
    """Seconds from the first message's arrival to both ends, and CPU seconds beyond an idle start's."""
    with (
        Service(folder / "serve", site, mqtt=broker, influx=influx) as service,
        Ledger(service.data_dir) as ledger,
    ):
        start_cpu_s = cpu_s(service)
        service.stop()
        broker.publish_events(traffic.NETWORK, events)
        service.start()
        wait_until(lambda: is_aggregated(ledger, influx, len(events)), "the aggregates", 600)
        aggregated_s = time.time()
        wait_until(lambda: is_drained(service, len(events)), "the rest", 600)
        ended_s, used_cpu_s = time.time(), cpu_s(service) - start_cpu_s
        began_s = ledger.journal.execute("SELECT min(received_us) FROM message").fetchone()[0] / 1e6
    return aggregated_s - began_s, ended_s - began_s, used_cpu_s


@contextmanager
def servers(events):
    """A fresh broker and database, which must hold every event at the end."""
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        with Mosquitto(folder / "mosquitto") as broker, InfluxDB(folder / "influxdb") as influx:
            yield folder, broker, influx
            assert count(influx, "event", "voltage_pu") == sum(len(event["voltage_pu"]) for event in events)


def measure(shape, size, meters):
    events = SHAPES[shape](size, meters)
    with servers(events) as (_, broker, influx):
        bridge_s, bridge_cpu_s = bridge(broker, influx, events)
    with servers(events) as (folder, broker, influx):
        site = traffic.write_site(folder, meters)
        aggregated_s, ended_s, used_cpu_s = sagwatch(broker, influx, events, folder, site)
    print(f"{f'{shape}: {len(events)} events, {meters} meters':44} events/s  ratio  CPU (µs)")
    for name, seconds, cpu in (
        ("the bridge", bridge_s, f"{1e6 * bridge_cpu_s / len(events):.0f}"),
        ("Sagwatch, durable and aggregated", aggregated_s, ""),
        ("with incidents and impact factors too", ended_s, f"{1e6 * used_cpu_s / len(events):.0f}"),
    ):
        print(f"  {name:42}{len(events) / seconds:9.0f}{bridge_s / seconds:7.2f}{cpu:>10}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=50_000)
    parser.add_argument("--meters", type=int, default=1_000)
    parser.add_argument("--shape", choices=SHAPES)
    arguments = parser.parse_args()
    for chosen in [arguments.shape] if arguments.shape else SHAPES:
        measure(chosen, arguments.events, arguments.meters)
