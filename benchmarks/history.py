"""Start-up, the cost of an event, memory and disk, with one history and with ten times as much.

python -m benchmarks.history [--events 50000]

The history is that many events a month from 1,000 meters, for one month and for ten.
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson

from benchmarks import traffic
from benchmarks.drain import cpu_s, is_drained
from ingest.clock import now_us
from service.core.pipeline.batch import import_messages
from service.site.loading import load_site
from tests.support.servers import InfluxDB, Mosquitto, Service, wait_until

METERS = 1_000
NEW_EVENTS = 20_000


def peak_memory_mb(service):
    """Of all its processes, on Linux."""
    statuses = (Path(f"/proc/{process.pid}/status").read_text() for process in service.processes())
    return sum(int(status.partition("VmHWM:")[2].split()[0]) for status in statuses) / 1024


def measure(folder, events_a_month, months):
    site_file = traffic.write_site(folder, METERS)
    site, data_dir = load_site(site_file), folder / "data"
    for month in range(months, 0, -1):
        records = traffic.scattered(events_a_month, METERS, ending_days_ago=30 * month - 29, seed=month)
        lines = map(orjson.dumps, records)
        import_messages(site, [site.decoder.decode_record(line, now_us())[0] for line in lines], data_dir)
    disk_bytes = sum(path.stat().st_size for path in data_dir.glob("*.sqlite"))
    with (
        Mosquitto(folder / "mosquitto") as broker,
        InfluxDB(folder / "influxdb") as influx,
        Service(folder / "serve", site_file, mqtt=broker, influx=influx, data_dir=data_dir) as service,
    ):
        wait_until(lambda: is_drained(service, 0), "the history to reach InfluxDB", 1800)
        filling_mb = peak_memory_mb(service)
        service.stop()
        began_s = time.monotonic()
        service.start()
        start_s, before_s = time.monotonic() - began_s, cpu_s(service)
        service.stop()
        broker.publish_events(traffic.NETWORK, traffic.storm(NEW_EVENTS, METERS))
        service.start()
        wait_until(lambda: is_drained(service, NEW_EVENTS), "the new events", 600)
        return {
            "start-up (s)": start_s,
            "CPU to start (s)": before_s,
            "CPU for an event (µs)": 1e6 * (cpu_s(service) - before_s) / NEW_EVENTS,
            "peak memory (MB)": max(filling_mb, peak_memory_mb(service)),
            "disk for an event (bytes)": disk_bytes / (months * events_a_month),
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=50_000)
    count = parser.parse_args().events
    with TemporaryDirectory() as first, TemporaryDirectory() as second:
        short, long = measure(Path(first), count, 1), measure(Path(second), count, 10)
    print(f"{'events in the history':28}{count:9}{10 * count:9}    ratio")
    for name, value in short.items():
        print(f"{name:28}{value:9.1f}{long[name]:9.1f}{long[name] / value:9.2f}")
