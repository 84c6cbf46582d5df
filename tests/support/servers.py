"""Fixtures for real servers on loopback: Mosquitto, InfluxDB and `sagwatch serve`."""

from contextlib import ExitStack
from itertools import count

import httpx
import pytest

from tests.support.broker import Client, Mosquitto
from tests.support.command import SAGWATCH
from tests.support.influx import InfluxDB
from tests.support.processes import DEADLINE_S, LOOPBACK, Server, free_port, require, unavailable, wait_until

__all__ = ["Client", "InfluxDB", "Mosquitto", "Service", "free_port", "require", "unavailable", "wait_until"]


class Service(Server):
    """`sagwatch serve`, which is ready once /healthz answers 200."""

    def __init__(self, folder, *arguments, mqtt=None, influx=None, data_dir=None, env=None):
        self.port = free_port()
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.data_dir = data_dir or folder / "data"
        self.http = httpx.Client(base_url=self.url, timeout=DEADLINE_S, trust_env=False)
        command = [SAGWATCH, "serve", *arguments, "--http", f"{LOOPBACK}:{self.port}"]
        command += ["--data-dir", self.data_dir]
        for flag, server in (("--mqtt", mqtt), ("--influx", influx)):
            if server:
                command += [flag, getattr(server, "url", server)]
        super().__init__(folder, command, env)

    def ready(self):
        try:
            return self.http.get("/healthz").status_code == 200
        except httpx.TransportError:
            return False

    def metric(self, name, **labels):
        """The sum of the samples on /metrics that have this name and these labels."""
        from prometheus_client.parser import text_string_to_metric_families

        return sum(
            sample.value
            for family in text_string_to_metric_families(self.http.get("/metrics").text)
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )

    def __exit__(self, *_):
        self.http.close()
        self.kill()


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as broker:
        yield broker


@pytest.fixture
def influxdb(tmp_path):
    with InfluxDB(tmp_path / "influxdb") as store:
        yield store


@pytest.fixture
def serve(tmp_path):
    """Starts a `Service`. Each one of a test has the same data folder, unless it is given another."""
    numbers = count(1)
    with ExitStack() as running:

        def start(*arguments, wait=True, data_dir=tmp_path / "data", **options):
            service = Service(tmp_path / f"serve-{next(numbers)}", *arguments, data_dir=data_dir, **options)
            running.push(service)
            return service.start(wait)

        yield start
