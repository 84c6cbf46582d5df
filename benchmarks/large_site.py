"""Print a site file for any model, with meters and fuses spread evenly over its medium-voltage lines.

python -m benchmarks.large_site MODEL.dss [--meters 20] [--fuses 100] > site.toml
"""

import argparse
from pathlib import Path

import tomlkit

from precompute.network.reading import read_map

FUSE = [[60, 10.0], [150, 0.3], [600, 0.035], [9000, 0.014]]


def site_for(model: Path, meters: int, fuses: int) -> str:
    network = read_map(model)
    lines = [n for n in network.lines if 1 < network.bus_named[n.bus1].nominal_kv < 50 and not n.switch]
    lines.sort(key=lambda line: network.bus_named[line.bus2].distance_km)
    trunk, laterals = [n for n in lines if n.phases == "ABC"], [n for n in lines if len(n.phases) == 1]
    buses = [network.bus_named[trunk[len(trunk) * i // meters].bus2] for i in range(meters)]
    relay = {"id": "feeder", "line": trunk[0].name, "phase": {"curve": "IEC-VI", "pickup_a": 600, "tms": 0.2}}
    relay["ground"] = {"curve": "IEC-NI", "pickup_a": 150, "tms": 0.2}
    fused = [
        {"id": f"f{i}", "line": laterals[len(laterals) * i // fuses].name, "fuse": FUSE} for i in range(fuses)
    ]
    return tomlkit.dumps(
        {
            "network": {"id": "large", "model": str(model.resolve())},
            "meters": [
                {"id": f"m{i}", "bus": b.name, "nominal_kv": b.nominal_kv} for i, b in enumerate(buses)
            ],
            "protection": [relay, *fused],
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--meters", type=int, default=20)
    parser.add_argument("--fuses", type=int, default=100)
    arguments = parser.parse_args()
    print(site_for(arguments.model, arguments.meters, arguments.fuses))
