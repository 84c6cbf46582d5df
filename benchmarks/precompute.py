"""Faults solved a CPU second by `sagwatch precompute`, beside a loop over one compiled OpenDSS circuit.

python -m benchmarks.precompute SITE [--samples 4000000]
"""

import argparse
import os
import random
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from precompute.network.opendss import compile_model
from service.entry.printing.terminal import print_table
from service.site.loading import load_site
from service.site.schema import Site

PEER_SECONDS = 3.0


def opendss_rate(site: Site) -> float:
    """The cheapest loop: one fault element moved from bus to bus, with no line split and no protection."""
    assert site.network.model is not None
    engine = compile_model(site.network.model)
    engine.Solution.Solve()
    engine.Text.Command("set controlmode=off")
    nodes = engine.Circuit.AllNodeNames()
    engine.Text.Command(f"new fault.peer phases=1 bus1={nodes[-1]} r=5")
    chance, count, started = random.Random(0), 0, time.process_time()
    while time.process_time() - started < PEER_SECONDS:
        engine.Text.Command(f"edit fault.peer bus1={chance.choice(nodes)} r={chance.uniform(1, 10)}")
        engine.Solution.Solve()
        for meter in site.meters:
            engine.Circuit.SetActiveBus(meter.bus)
            engine.Bus.puVmagAngle()
        count += 1
    return count / (time.process_time() - started)


def precompute(site_file: Path, samples: int) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of the whole command."""
    with TemporaryDirectory() as folder:
        command = [Path(sys.executable).with_name("sagwatch"), "precompute", site_file, "--data-dir", folder]
        draws = ["--samples", str(samples)] if samples else []
        process = subprocess.Popen([*command, *draws], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("sagwatch precompute failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--samples", type=int, default=4_000_000)
    arguments = parser.parse_args()
    precompute(arguments.site, 1)  # compiles the solver, in a new installation
    sizes = [0, 600_000, *(arguments.samples * factor for factor in (1, 4))]
    runs = [precompute(arguments.site, samples) for samples in sizes]
    peer = opendss_rate(load_site(arguments.site))
    rows = [
        (f"{n:,}", f"{seconds:.1f}", f"{mb:.0f}", f"{n / seconds:,.0f}", f"{n / seconds / peer:,.0f}")
        for n, (seconds, mb) in zip(sizes, runs, strict=True)
    ]
    headers = ["samples", "CPU s", "peak MB", "faults a second", "times OpenDSS"]
    print_table("sagwatch precompute, the whole command", headers, rows)
    marginal = (sizes[-1] - sizes[1]) / (runs[-1][0] - runs[1][0])
    print(f"marginal rate {marginal:,.0f} a second; OpenDSS {peer:,.0f}; ratio {marginal / peer:,.0f}")


if __name__ == "__main__":
    main()
