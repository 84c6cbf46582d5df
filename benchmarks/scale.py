"""How building tables and locating grow with the network, on generated feeders with 20 meters.

python -m benchmarks.scale [--buses 20000] [--beside SITE] [--three-phase]

It builds a network of a tenth of the size, the full one, and the tenth again with three low-voltage lines
of no fault rate at every load. With --beside, it also times locating on that site.
"""

import argparse
import multiprocessing
import random
import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tomlkit

from analytics.events import SAG_BELOW_PU, Event
from analytics.faults.batches import solve_faults
from analytics.faults.strata import draw_faults
from analytics.location.incidents import find_incidents
from analytics.location.locator import locate, warm_up
from service.entry.printing.terminal import print_table
from service.site.loading import load_site
from service.site.tables import open_tables, tables_folder

FEEDERS = 10
LATERAL_BUSES = 9
TRUNK_KM = 12
INCIDENTS = 100
FUSE = [[60, 10.0], [150, 0.3], [600, 0.035], [9000, 0.014]]
RELAY = {
    "phase": {"curve": "IEC-VI", "pickup_a": 500, "tms": 0.2},
    "ground": {"curve": "IEC-NI", "pickup_a": 100, "tms": 0.2},
}


def write_site(folder: Path, buses: int, three_phase: bool, low_voltage: bool = False) -> Path:
    """Ten feeders, with a fused lateral at every bus of their trunks: one fuse for every ten buses."""
    chance, taps = random.Random(0), max(2, buses // FEEDERS // (1 + LATERAL_BUSES))
    script = ["New Circuit.generated bus1=hv basekv=138 mvasc3=3000 mvasc1=2500"]
    script.append("New Linecode.three nphases=3 r1=0.3 x1=0.4 r0=0.5 x0=1.6 c1=9 c0=4 units=km")
    script.append("New Linecode.one nphases=1 rmatrix=[1.1] xmatrix=[0.9] cmatrix=[7] units=km")
    meters, protection = [], []

    def line(start: str, end: str, nodes: str, km: float) -> None:
        code = "one" if nodes else "three"
        script.append(
            f"New Line.{end} bus1={start}{nodes} bus2={end}{nodes} linecode={code} length={km:.4f} units=km"
        )

    def load(bus: str, phase: int) -> None:
        kv = 7.967
        if low_voltage:
            script.append(
                f"New Transformer.{bus} phases=1 buses=[{bus}.{phase} {bus}v0.1] "
                "kvs=[7.967 0.127] kvas=[75 75] xhl=3"
            )
            for span in range(3):
                line(f"{bus}v{span}", f"{bus}v{span + 1}", ".1", 0.01)
            bus, phase, kv = f"{bus}v3", 1, 0.127
        script.append(f"New Load.{bus} phases=1 bus1={bus}.{phase} kv={kv} kw={2000 / taps / 4:.3f} pf=0.93")

    for feeder in range(FEEDERS):
        trunk = f"sub{feeder // 2}"
        if feeder % 2 == 0:
            script.append(
                f"New Transformer.{trunk} buses=[hv {trunk}] conns=[delta wye] "
                "kvs=[138 13.8] kvas=[25000 25000] xhl=9"
            )
        protection.append({"id": f"breaker{feeder}", "line": f"f{feeder}t0", **RELAY})
        for tap in range(taps):
            line(trunk, trunk := f"f{feeder}t{tap}", "", TRUNK_KM / taps * chance.uniform(0.5, 1.5))
            if tap in (taps // 3, taps - 1):
                meters.append({"id": trunk, "bus": trunk, "nominal_kv": 13.8})
            lateral, phase = [trunk], 1 + tap % 3
            nodes = "" if three_phase or tap % 5 == 0 else f".{phase}"
            protection.append({"id": f"fuse-{trunk}", "line": f"{trunk}l0", "fuse": FUSE})
            for number in range(LATERAL_BUSES):
                start = chance.choice(lateral[-2:]) if number > 1 else lateral[-1]
                lateral.append(f"{trunk}l{number}")
                line(start, lateral[-1], nodes, chance.uniform(0.03, 0.2))
                if number % 2:
                    load(lateral[-1], phase)
    folder.mkdir()
    (folder / "model.dss").write_text(
        "\n".join([*script, "Set VoltageBases=[138 13.8 0.22]", "CalcVoltageBases"])
    )
    site = {"network": {"id": "generated", "model": "model.dss"}, "meters": meters, "protection": protection}
    if low_voltage:
        site["faults"] = {"levels": [{"kv": 0.22, "per_km_year": 0}]}
    (folder / "site.toml").write_text(tomlkit.dumps(site))
    return folder / "site.toml"


def build(site_file: Path, data_dir: Path, small: Path) -> tuple[int, int, float, float, float]:
    """Buses, devices, CPU seconds, peak MB and MB on disk. A small site first loads the libraries."""
    with TemporaryDirectory() as folder:
        open_tables(load_site(small), Path(folder))
    site, started = load_site(site_file), time.process_time()
    tables = open_tables(site, data_dir)
    seconds, peak_mb = (
        time.process_time() - started,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )
    disk_mb = sum(file.stat().st_size for file in tables_folder(site, data_dir).iterdir()) / 2**20
    return len(tables.network.buses), len(tables.devices), seconds, peak_mb, disk_mb


def locating_ms(site_file: Path, data_dir: Path) -> float:
    """The mean CPU time, on faults that are drawn from the tables and given a meter's noise."""
    tables, noise = open_tables(load_site(site_file), data_dir), np.random.default_rng(0)
    warm_up(tables)
    faults = draw_faults(tables.strata, INCIDENTS, seed=0)[1]
    solved, count = solve_faults(tables.response, tables.odds, faults), tables.measured.size
    incidents = []
    for outputs, duration_s in zip(solved.outputs, np.nan_to_num(solved.duration_s, nan=0.2), strict=True):
        voltages_pu = np.abs(outputs[:count] + noise.normal(0, 0.003, count)).reshape(-1, 3)
        events = [
            Event(meter.id, 0, 1000 * float(duration_s), tuple(np.where(measured, pu, None)))
            for meter, measured, pu in zip(tables.meters, tables.measured, voltages_pu, strict=True)
            if pu[measured].min() < SAG_BELOW_PU
        ]
        incidents += find_incidents("benchmark", events)
    alive, started = frozenset(meter.id for meter in tables.meters), time.process_time()
    for incident in incidents:
        locate(tables, incident, alive)
    return 1000 * (time.process_time() - started) / len(incidents)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buses", type=int, default=20_000)
    parser.add_argument("--beside", type=Path, metavar="SITE")
    parser.add_argument("--three-phase", action="store_true", help="every lateral, not one in five")
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        folder, buses, three_phase = Path(name), arguments.buses, arguments.three_phase
        small = write_site(folder / "small", 0, three_phase)
        sites = {
            "a tenth": write_site(folder / "tenth", buses // 10, three_phase),
            "full": write_site(folder / "full", buses, three_phase),
            "a tenth with low voltage": write_site(
                folder / "low", buses // 10, three_phase, low_voltage=True
            ),
        }
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            runs = {size: pool.apply(build, (site, folder, small)) for size, site in sites.items()}
        rows = [(size, *run[:2], *(f"{value:.1f}" for value in run[2:])) for size, run in runs.items()]
        print_table("Building", ["network", "buses", "devices", "CPU s", "peak MB", "disk MB"], rows)
        print(f"ten times the buses cost {runs['full'][2] / runs['a tenth'][2]:.1f} times the CPU")
        full_ms = locating_ms(sites["full"], folder)
        print(f"locating on the full network: {full_ms:.1f} ms")
        if arguments.beside:
            beside_ms = locating_ms(arguments.beside, folder)
            print(f"locating on {arguments.beside}: {beside_ms:.1f} ms; ratio {full_ms / beside_ms:.1f}")


if __name__ == "__main__":
    main()
