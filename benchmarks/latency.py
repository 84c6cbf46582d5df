"""From a fault's last message to its alert, beside the broker's own round trip, under a steady load.

python -m benchmarks.latency [--rate 200] [--seconds 60] [--settle-ms 500] [--faults 4]

`--faults` a second come on the example network, with start times half an hour apart. The rest of the rate is
events, stamped with the present, from 1,000 meters of a second network in the same service.
"""

import argparse
import json
import random
import time
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import traffic
from service.examples.catalogue import example_site
from tests.support.command import sagwatch_json
from tests.support.servers import InfluxDB, Mosquitto, Service, wait_until

METERS = 1_000
FAULTS_APART_S = 1_800


def simulated_faults(folder, count):
    """The events of each fault that a meter saw, by the half hour in which it starts."""
    path = folder / "faults.jsonl"
    options = ("--faults", count, "--seed", 1, "--interval", FAULTS_APART_S, "--output", path)
    sagwatch_json("simulate", example_site("demo"), *options)
    faults = {}
    for record in map(json.loads, path.read_text().splitlines()):
        if "start" in record:
            faults.setdefault(slot(record), []).append(record)
    return faults


def slot(record):
    return round(datetime.fromisoformat(record["start"]).timestamp() / FAULTS_APART_S)


def publish(client, faults, rate, faults_a_second):
    """Returns when each fault's last message went out."""
    draw, sent_s = random.Random(1), {}
    began_s, count = time.monotonic(), 0
    for number, (key, events) in enumerate(faults.items()):
        for event in events:
            client.paho.publish(f"sagwatch/demo/{event['meter']}/event", json.dumps(event), qos=1)
        sent_s[key] = time.monotonic()
        client.paho.publish("echo", str(sent_s[key]), qos=1)
        count += len(events)
        while count < (number + 1) * rate / faults_a_second:
            event = traffic.event(draw, draw.randrange(METERS), datetime.now(UTC), "ABC")
            client.paho.publish(
                f"sagwatch/{traffic.NETWORK}/{event['meter']}/event", json.dumps(event), qos=1
            )
            count += 1
            time.sleep(max(0, began_s + count / rate - time.monotonic()))
        time.sleep(max(0, began_s + (number + 1) / faults_a_second - time.monotonic()))
    return sent_s, count / (time.monotonic() - began_s)


def measure(folder, rate, seconds, settle_ms, faults_a_second):
    faults = simulated_faults(folder, seconds * faults_a_second)
    sites = (example_site("demo"), traffic.write_site(folder, METERS))
    alerted_s, echoes_s = {}, []

    def on_message(_client, _data, message):
        if message.topic == "echo":
            echoes_s.append(time.monotonic() - float(message.payload))
        elif (alert := json.loads(message.payload))["kind"] == "fault_located":
            alerted_s[slot(alert)] = time.monotonic()

    with (
        Mosquitto(folder / "mosquitto") as broker,
        InfluxDB(folder / "influxdb") as influx,
        Service(folder / "serve", *sites, "--settle-ms", settle_ms, mqtt=broker, influx=influx) as service,
    ):
        wait_until(lambda: not service.http.get("/healthz").json()["problems"], "the tables", 600)
        broker.subscribe("sagwatch/demo/alerts").subscribe("echo").paho.on_message = on_message
        sent_s, true_rate = publish(broker.client(), faults, rate, faults_a_second)
        time.sleep(settle_ms / 1000 + 5)
    delays_s = np.array([alerted_s[key] - sent_s[key] for key in alerted_s])
    print(f"{len(delays_s)} of {len(faults)} faults located, at {true_rate:.0f} events/s")
    print(f"  {'seconds':28} median    p99")
    for name, values in (
        ("to the alert", delays_s),
        (f"less {settle_ms} ms of settling", delays_s - settle_ms / 1000),
        ("through the broker alone", echoes_s),
    ):
        print(f"  {name:28}{np.median(values):7.3f}{np.percentile(values, 99):7.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=200)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--settle-ms", type=int, default=500)
    parser.add_argument("--faults", type=int, default=4, help="a second")
    arguments = parser.parse_args()
    with TemporaryDirectory() as temporary:
        measure(Path(temporary), arguments.rate, arguments.seconds, arguments.settle_ms, arguments.faults)
