"""The five meters that `study meters` adds to IEEE 123, beside five at the ends of long laterals.

Both sets are scored by the locator on the same fresh faults, which OpenDSS solves.

python -m benchmarks.meter_placement ../shared/networks/ieee123/site.toml [--faults 6000] [--seed 2026]
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from analytics.instants import DAY_US
from analytics.meter import Meter
from precompute.faults.building import build_tables
from precompute.simulation.simulator import Simulator
from precompute.studies.meter_scores import gain, score_of, try_meters
from service.site.loading import load_site
from service.tools.studies.outcome import percent
from service.tools.studies.setting import factor
from tests.support.command import sagwatch_json

LATERAL_ENDS = ("71", "85", "104", "114", "450")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--faults", type=int, default=6000)
    parser.add_argument("--seed", type=int, default=2026, help="not the study's own, which is 0")
    arguments = parser.parse_args()

    with TemporaryDirectory() as folder:
        written, began = Path(folder) / "site.toml", time.perf_counter()
        study = sagwatch_json(
            "study", "meters", arguments.site, "--add", len(LATERAL_ENDS), "--write", written
        )
        print(f"the study took {time.perf_counter() - began:.0f} s")
        site = load_site(written)
    present, chosen = site.meters[: -len(LATERAL_ENDS)], site.meters[-len(LATERAL_ENDS) :]
    ends = [Meter(id=f"end-{bus}", bus=bus, nominal_kv=4.16) for bus in LATERAL_ENDS]

    factored = factor(site)
    simulator = Simulator(
        factored.model, [*site.meters, *ends], site.protection, site.faults, seed=arguments.seed
    )
    faults = [simulator.next_fault(DAY_US) for _ in range(arguments.faults)]
    trials = {}
    for name, added in (("as installed", []), ("lateral ends", ends), ("the study's", chosen)):
        meters = [*present, *added]
        ids = [meter.id for meter in meters]
        trials[name] = try_meters(build_tables(factored, meters, site.protection), faults, ids)
        gained = f", gain {percent(gain(trials['as installed'], trials[name]))}" if added else ""
        buses = " ".join(meter.bus for meter in added)
        print(f"{name:13} {buses:22} right line first {percent(score_of(ids, trials[name]).first)}%{gained}")
    print("the study's over the lateral ends:", percent(gain(trials["lateral ends"], trials["the study's"])))
    before, after = study["present"]["score"], study["additions"][-1]["score"]
    print(f"the study predicted {before:.1%} as installed, and {after:.1%} with its meters")


if __name__ == "__main__":
    main()
