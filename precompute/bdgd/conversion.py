"""The steps from some feeders of a base to a model that solves."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from analytics.errors import InputError
from analytics.notes import Note
from precompute.bdgd.demand import Demand, read_generation, read_loads
from precompute.bdgd.equipment import FeederReader
from precompute.bdgd.feeders import Feeder
from precompute.bdgd.findings import Findings
from precompute.bdgd.geodatabase import Geodatabase
from precompute.bdgd.model_text import MASTER, ModelWriter
from precompute.bdgd.protection import PlacedDevice, protective_devices
from precompute.bdgd.tracing import TracedNetwork, trace
from precompute.network.opendss import compile_model, solve

_LEAST_PLAUSIBLE_PU = 0.85


@dataclass(frozen=True, slots=True)
class Conversion:
    feeders: Sequence[Feeder]
    network: TracedNetwork
    loads: Sequence[Demand]
    devices: Sequence[PlacedDevice]
    files: dict[str, str]
    """The model's, by name."""
    assumed: tuple[Note, ...]
    dropped: tuple[Note, ...]


def convert(base: Geodatabase, feeders: Sequence[Feeder], source_mva: float) -> Conversion:
    """`source_mva` is the three-phase short-circuit level at the feeders' busbar."""
    findings = Findings()
    reader = FeederReader(base, feeders, findings)
    network = trace(reader)
    loads = read_loads(reader, network)
    files = ModelWriter(reader, network, loads, read_generation(reader, network), source_mva).files()
    with TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        engine = compile_model(Path(folder, MASTER))
    try:
        solve(engine, f"{base.path} with --source-mva {source_mva:g}")
    except InputError as error:
        raise InputError(f"{error}, or convert fewer feeders to find the one at fault") from None
    nodes = zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusMagPu(), strict=True)
    live = {bus.lower() for bus in network.kv}
    lowest_pu, node = min((pu, node) for node, pu in nodes if node.partition(".")[0] in live)
    if lowest_pu < _LEAST_PLAUSIBLE_PU:
        findings.add("bdgd_low_voltage", node.partition(".")[0], voltage_pu=round(lowest_pu, 2))
    devices = list(protective_devices(network, loads, engine, findings))
    notes = findings.notes()
    dropped = tuple(each for each in notes if each.kind.startswith("bdgd_dropped"))
    assumed = tuple(each for each in notes if each not in dropped)
    return Conversion(feeders, network, loads, devices, files, assumed, dropped)
