"""The time to locate one incident, beside a NumPy scan of 600,000 simulated faults.

python -m benchmarks.locate SITE [--faults 200]
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from analytics.faults.batches import solve_faults
from analytics.faults.strata import draw_faults
from analytics.faults.tables import FaultTables
from analytics.instants import DAY_US
from analytics.location.incidents import find_incidents
from analytics.location.locator import locate, warm_up
from precompute.simulation.simulator import Simulator
from service.site.loading import load_site
from service.site.tables import open_tables

ROWS = 600_000
SCANS = 10


def scan_ms(tables: FaultTables) -> float:
    """A Student-t over every meter's phases in single precision, summed by line: no duration, no outage."""
    _, faults = draw_faults(tables.strata, ROWS, seed=0)
    rows = solve_faults(tables.response, tables.odds, faults).outputs
    started = time.perf_counter()
    for measured in rows[:: ROWS // SCANS]:
        log_likelihood = -3 * np.log1p(((rows - measured) / np.float32(0.006)) ** 2 / 5).sum(axis=1)
        np.bincount(faults.line, np.exp(log_likelihood - log_likelihood.max()))
    return 1000 * (time.perf_counter() - started) / SCANS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--faults", type=int, default=200)
    arguments = parser.parse_args()
    site = load_site(arguments.site)
    with TemporaryDirectory() as folder:
        tables = open_tables(site, Path(folder))
        warm_up(tables)
        assert site.network.model is not None
        simulator = Simulator(site.network.model, site.meters, site.protection, site.faults, seed=1)
        faults = (simulator.next_fault(20_000 * DAY_US) for _ in range(arguments.faults))
        incidents = [incident for fault in faults for incident in find_incidents("benchmark", fault.events)]
        alive, times_ms = frozenset(meter.id for meter in site.meters), []
        for incident in incidents:
            started = time.perf_counter()
            locate(tables, incident, alive)
            times_ms.append(1000 * (time.perf_counter() - started))
        mean_ms, peer_ms = np.mean(times_ms), scan_ms(tables)
    print(f"locate: mean {mean_ms:.1f} ms, slowest {max(times_ms):.1f} ms, over {len(incidents)} incidents")
    print(f"NumPy scan: {peer_ms:.0f} ms; ratio to the mean {peer_ms / mean_ms:.0f}")


if __name__ == "__main__":
    main()
