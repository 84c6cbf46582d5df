import subprocess
import sys

import numpy as np
import pytest

from analytics.meter import Meter
from analytics.protection.devices import Device
from precompute.faults.building import Sampling, build_tables
from tests.support.networks import demo_network, demo_site, factor
from tests.support.servers import free_port, wait_until

ONE_LINE = """
New Circuit.one bus1=s basekv=13.8 r1=0 x1=2 r0=0 x0=2
New Line.a bus1=s bus2=b length=10 units=km r1=0 x1=0.4 r0=0 x0=0.4 c1=0 c0=0
Set VoltageBases=[13.8]
CalcVoltageBases
"""


def build(**sampling):
    return build_tables(
        demo_network(), demo_site().meters, demo_site().protection, Sampling(300_000, **sampling)
    )


def same(one, other):
    pairs = zip(one.densities, other.densities, strict=True)
    return all(np.array_equal(*pair) for pair in pairs)


def test_the_density_table_is_that_of_a_voltage_divider(tmp_path):
    """A bolted fault at the fraction x leaves V = 4x / (2 + 4x), so V is below v for x below v / (2 − 2v)."""
    network = factor(tmp_path, ONE_LINE, type_odds={"LLL": 1}, resistance_ohm={"min": 1e-4, "max": 1e-4})
    relay = Device(id="r", line="a", phase={"definite_s": 0.6, "pickup_a": 100})
    tables = build_tables(network, [Meter(id="m", bus="s", nominal_kv=13.8)], [relay], Sampling(200_000))
    by_cell = tables.densities.by_line.sum(axis=0)[0]
    upper_pu = np.arange(1, 14) * 0.05
    assert by_cell[:, 3].sum() == 200_000  # 0.672 s is in the cell from 0.5 to 0.8 s
    assert np.cumsum(by_cell[:13, 3]) / 200_000 == pytest.approx(upper_pu / (2 - 2 * upper_pu), abs=0.003)


def test_a_seed_gives_the_same_tables_on_any_number_of_workers():
    alone = build(seed=4, workers=1)
    assert same(alone, build(seed=4, workers=5))
    assert not same(alone, build(seed=5, workers=1))


def test_a_dask_cluster_of_two_workers_gives_the_same_tables(tmp_path):
    distributed = pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny", *local]
    commands = [["distributed.cli.dask_scheduler", "--port", str(port), *local], worker, worker]
    processes = [subprocess.Popen([sys.executable, "-m", *command], cwd=tmp_path) for command in commands]
    try:
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            assert same(build(seed=4, scheduler=address), build(seed=4))
            wait_until(lambda: all(client.run(lambda dask_worker: dask_worker.state.executed_count).values()))
    finally:
        for process in processes:
            process.kill()
            process.wait()
