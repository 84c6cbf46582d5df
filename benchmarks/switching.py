"""The CPU time from a switching to the next located fault, beside a whole build by the first release.

python -m benchmarks.switching SITE [--release PATH/TO/sagwatch]

Each state opens another of the model's switches and closes every open line, so it has loops too.
"""

import argparse
import resource
import subprocess
import time
from collections.abc import Mapping
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from analytics.instants import DAY_US
from analytics.location.incidents import Incident, find_incidents
from analytics.location.locator import locate, warm_up
from precompute.simulation.simulator import Simulator
from service.site.loading import load_site
from service.site.schema import Site
from service.site.tables import open_tables
from service.site.trv_studies import open_study

STATES = 7


def seconds_to_locate(site: Site, data_dir: Path, switches: Mapping[str, bool], incident: Incident) -> float:
    started = time.process_time()
    open_study(site, data_dir, switches)
    locate(open_tables(site, data_dir, switches), incident, frozenset(meter.id for meter in site.meters))
    return time.process_time() - started


def release_seconds(command: Path, site_file: Path, data_dir: Path) -> float:
    """Of `precompute` once its solver is compiled, less those of `check`, which stand for its start."""

    def run(*arguments: str | Path) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([command, *arguments], capture_output=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    return min(run("precompute", site_file, "--data-dir", data_dir) for _ in range(2)) - run(
        "check", site_file
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--release", type=Path, help="the sagwatch command of the first release")
    arguments = parser.parse_args()
    site = load_site(arguments.site)
    assert site.network.model is not None
    simulator = Simulator(site.network.model, site.meters, site.protection, site.faults, seed=1)
    while not (incidents := find_incidents("benchmark", simulator.next_fault(20_000 * DAY_US).events)):
        pass
    with TemporaryDirectory() as name:
        folder = Path(name)
        drawn = open_tables(site, folder)
        warm_up(drawn)
        ties = {line.name: True for line in drawn.network.lines if not line.closed}
        closed = sorted(drawn.network.live_lines, key=lambda line: not line.switch)
        states = [ties | {line.name: False} for line in closed[:STATES]]
        new_s, again_s = (
            [seconds_to_locate(site, folder, s, incidents[0]) for s in states] for _ in range(2)
        )
        print(
            f"a new state: median {median(new_s):.2f} s, first {new_s[0]:.2f} s, slowest {max(new_s):.2f} s"
        )
        print(f"a state from the data folder: median {median(again_s):.2f} s")
        if arguments.release:
            peer_s = release_seconds(arguments.release, arguments.site, folder / "release")
            print(
                f"the first release's build: {peer_s:.1f} s; a new state takes 1/{peer_s / median(new_s):.0f}"
            )


if __name__ == "__main__":
    main()
