"""Drain a backlog from Mosquitto into InfluxDB: Sagwatch beside a bare bridge that keeps and scores nothing.

python -m benchmarks.drain [--events 50000] [--meters 1000] [--shape storm|day|scattered] [--runs 1]
"""

import argparse
import json
import time
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import httpx
import paho.mqtt.client as mqtt

from benchmarks import traffic
from service.core.pipeline.data_folder import DataFolder, journal_cursor
from service.core.pipeline.progress import JOURNAL_READERS, oldest_unanalysed_us
from tests.support.servers import InfluxDB, Mosquitto, Service, wait_until
from tests.support.stored import count

SHAPES = {"storm": traffic.storm, "day": traffic.day, "scattered": traffic.scattered}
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
    if events and service.metric("sagwatch_messages_total") < events:
        return False
    health = service.http.get("/healthz").json()
    return not health["lag_s"] and not any(health["outbox"].values())


def cpu_s(server):
    """With that of the processes that it has started."""
    return sum(sum(process.cpu_times()[:2]) for process in server.processes())


def is_analysed(data_folder, events):
    """It costs the service nothing to be asked this, unlike /healthz."""
    read = min(data_folder.cursor(journal_cursor(reader, traffic.NETWORK)) for reader in JOURNAL_READERS)
    return read >= events and oldest_unanalysed_us(data_folder, traffic.NETWORK) is None


def sagwatch(broker, influx, events, folder, site):
    """Seconds from the first message's arrival until every result is delivered, and CPU seconds."""
    with (
        Service(folder / "serve", site, mqtt=broker, influx=influx) as service,
        DataFolder(service.data_dir) as data_folder,
    ):
        wait_until(lambda: is_drained(service, 0), "the first start")
        service.stop()
        broker.publish_events(traffic.NETWORK, events)
        # Frozen, the broker holds the backlog until the service has loaded. The bridge has loaded too.
        broker.pause()
        service.start(wait=False)
        wait_until(lambda: service.log.count("the console is at") == 2, "the second start")
        time.sleep(1)
        began_s, began_cpu_s = time.monotonic(), cpu_s(service)
        broker.resume()
        while not (is_analysed(data_folder, len(events)) and is_drained(service, 0)):
            assert service.process.poll() is None, service.log
            time.sleep(0.05)
        return time.monotonic() - began_s, cpu_s(service) - began_cpu_s


@contextmanager
def servers(events):
    """A fresh broker and database, which must hold every event at the end."""
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        with Mosquitto(folder / "mosquitto") as broker, InfluxDB(folder / "influxdb") as influx:
            yield folder, broker, influx
            assert count(influx, "event", "voltage_pu") == sum(len(event["voltage_pu"]) for event in events)


def measure(shape, size, meters):
    """Events a second and CPU for an event: of the bridge, and of Sagwatch."""
    events = SHAPES[shape](size, meters)
    with servers(events) as (_, broker, influx):
        bridge_s, bridge_cpu_s = bridge(broker, influx, events)
    with servers(events) as (folder, broker, influx):
        own_s, own_cpu_s = sagwatch(broker, influx, events, folder, traffic.write_site(folder, meters))
    count = len(events)
    return (
        count / bridge_s,
        count / own_s,
        bridge_s / own_s,
        1e6 * bridge_cpu_s / count,
        1e6 * own_cpu_s / count,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=50_000)
    parser.add_argument("--meters", type=int, default=1_000)
    parser.add_argument("--shape", choices=SHAPES)
    parser.add_argument("--runs", type=int, default=1, help="print the median of this many")
    arguments = parser.parse_args()
    print(f"{'':10}{'events a second':>20}{'':8}{'CPU for each (µs)':>20}")
    print(f"{'backlog':10}{'bridge':>10}{'Sagwatch':>10}{'ratio':>8}{'bridge':>10}{'Sagwatch':>10}")
    for chosen in [arguments.shape] if arguments.shape else SHAPES:
        runs = [measure(chosen, arguments.events, arguments.meters) for _ in range(arguments.runs)]
        print(
            "{:10}{:10.0f}{:10.0f}{:8.2f}{:10.0f}{:10.0f}".format(
                chosen, *map(median, zip(*runs, strict=True))
            )
        )
