"""How well a site that was made from a BDGD locates, when the network is not as the conversion assumed.

python -m benchmarks.bdgd SITE [--faults 200] [--seed 1] [--only NAME...]

SITE is what `sagwatch bdgd` wrote, with meters. Each scenario edits a copy into the true network,
on which OpenDSS solves the faults. `sagwatch replay` then locates them with the files as they were written.
"""

import argparse
import json
import math
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory
from typing import Any

from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from analytics.network_map import NetworkMap
from precompute.network.reading import read_map
from service.entry.printing.terminal import print_table
from service.site.loading import load_site

_SAME_FAULT_S = 120


@dataclass(frozen=True)
class Truth:
    """Factors on what was assumed or given."""

    z0: float = 1.0
    source_mva: float = 1.0
    relay_times: float = 1.0
    load: float = 1.0


SCENARIOS = {
    "as-written": Truth(),
    "z0-low": Truth(z0=0.75, source_mva=1.15, relay_times=0.6),
    "z0-high": Truth(z0=1.2, source_mva=0.8, relay_times=2.0, load=1.2),
}


def write_true_site(site: Path, folder: Path, truth: Truth) -> Path:
    def scale(name: str, keys: str, factor: float) -> None:
        pattern, text = rf"\b((?:{keys}) ?= ?)([\d.]+)", (folder / name).read_text("utf-8")
        (folder / name).write_text(
            re.sub(pattern, lambda m: f"{m[1]}{float(m[2]) * factor:g}", text), "utf-8"
        )

    shutil.copytree(site.parent, folder, ignore=shutil.ignore_patterns("sagwatch-data"))
    scale("conductors.dss", "r0|x0", truth.z0)
    scale("master.dss", "mvasc3|mvasc1", truth.source_mva)
    scale("loads.dss", "kw", truth.load)
    scale(site.name, "tms", truth.relay_times)
    return folder / site.name


def distances_m(network: NetworkMap) -> Callable[[dict[str, Any], dict[str, Any]], float]:
    """Along the lines, between two places that have a `line` and a `fraction`. Open switches count."""
    number, lines = {bus.name: n for n, bus in enumerate(network.buses)}, {n.name: n for n in network.lines}
    roads = {(number[link.bus1], number[link.bus2]): 1e-9 for link in network.links}
    roads |= {(number[n.bus1], number[n.bus2]): n.length_km + 1e-9 for n in network.lines}
    graph = coo_array(
        (list(roads.values()), tuple(zip(*roads, strict=True))), shape=(len(number),) * 2
    ).tocsr()

    def ends_km(place: dict[str, Any]) -> list[tuple[int, float]]:
        line, share = lines[place["line"]], place["fraction"]
        return [
            (number[line.bus1], share * line.length_km),
            (number[line.bus2], (1 - share) * line.length_km),
        ]

    def between(one: dict[str, Any], other: dict[str, Any]) -> float:
        if one["line"] == other["line"]:
            return 1000 * abs(one["fraction"] - other["fraction"]) * lines[one["line"]].length_km
        starts = [(dijkstra(graph, directed=False, indices=bus), km) for bus, km in ends_km(one)]
        return 1000 * float(min(km + far[bus] + more for far, km in starts for bus, more in ends_km(other)))

    return between


def score(network: NetworkMap, incidents: list[dict[str, Any]], faults: list[dict[str, Any]]) -> list[str]:
    """A fault that no meter saw, or that was not located, is infinitely far and outside the zone."""
    between, length_km = distances_m(network), {line.name: line.length_km for line in network.lines}
    errors_m, zones_km, held = [], [], 0
    for fault in faults:
        start = datetime.fromisoformat(fault["start"])
        near = [
            incident
            for incident in incidents
            if abs((datetime.fromisoformat(incident["start"]) - start).total_seconds()) < _SAME_FAULT_S
        ]
        location = max(near, key=lambda incident: len(incident["meters"]))["location"] if near else None
        errors_m.append(
            between(location.get("point") or location["candidates"][0], fault) if location else math.inf
        )
        if location:
            zones_km.append(sum(length_km[line] for line in location["zone"]))
            held += fault["line"] in location["zone"]
    shares = (len(zones_km), held, sum(error_m <= 300 for error_m in errors_m))
    return [
        *(f"{n / len(faults):.1%}" for n in shares),
        f"{median(errors_m):.0f}",
        f"{fmean(zones_km or [0]):.2f}",
    ]


def sagwatch(*arguments: object) -> Any:
    command = [str(Path(sys.executable).with_name("sagwatch")), *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    options = parser.parse_args()
    network, rows = read_map(load_site(options.site).network.model or Path()), []
    for name in options.only:
        with TemporaryDirectory() as scratch:
            true_site = write_true_site(options.site, Path(scratch, "true"), SCENARIOS[name])
            events = Path(scratch, "events.jsonl")
            drawing = ("--faults", options.faults, "--seed", options.seed)
            faults = sagwatch("simulate", true_site, *drawing, "--output", events)["faults"]
            rows.append(
                [name, *score(network, sagwatch("replay", options.site, events)["incidents"], faults)]
            )
    headers = (
        "true network",
        "located",
        "in the 90% zone",
        "within 300 m",
        "median error, m",
        "mean zone, km",
    )
    print_table(f"{options.faults} faults each", headers, rows)


if __name__ == "__main__":
    main()
