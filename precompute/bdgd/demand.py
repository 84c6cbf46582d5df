"""Load and generation, summed by transformer. Of a customer, only the link, energy and power are read."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import median

from precompute.bdgd.equipment import FeederReader, Transformer
from precompute.bdgd.feeders import ENERGY_FIELDS, mean_kw
from precompute.bdgd.geodatabase import Row
from precompute.bdgd.tracing import TracedNetwork

MEAN_OUTPUT = 0.18
"""Of a generator's nameplate: a solar plant's, over the year."""


@dataclass(slots=True)
class Demand:
    """The mean power that is drawn, or generated, behind one transformer or at one medium-voltage bus."""

    bus: str
    transformer: Transformer | None
    feeder: str
    kw: float = 0.0
    customers: int = 0


def read_loads(reader: FeederReader, network: TracedNetwork) -> list[Demand]:
    return _summed(reader, network, ("UCBT_tab", "PIP", "UCMT_tab"), ENERGY_FIELDS, mean_kw)


def read_generation(reader: FeederReader, network: TracedNetwork) -> list[Demand]:
    found = _summed(
        reader,
        network,
        ("UGBT_tab", "UGMT_tab"),
        "POT_INST",
        lambda row: MEAN_OUTPUT * row.number("POT_INST"),
    )
    return [demand for demand in found if demand.kw]


def _summed(
    reader: FeederReader,
    network: TracedNetwork,
    layers: tuple[str, ...],
    fields: str,
    power_kw: Callable[[Row], float],
) -> list[Demand]:
    transformers = {transformer.id: transformer for transformer in network.equipment.transformers}
    demands: dict[tuple[str, Transformer | None], Demand] = {}
    for layer in layers:
        link = "PAC" if layer.endswith("MT_tab") else "UNI_TR_MT"
        for row in reader.rows(layer, f"{link} {fields}", "SIT_ATIV"):
            transformer = None if link == "PAC" else transformers.get(row.text(link))
            bus = transformer.bus2 if transformer else link == "PAC" and reader.buses.of(row.text(link))
            if not bus or not (transformer or bus in network.kv):
                reader.findings.add("bdgd_dropped_customers", layer=layer)
                continue
            demand = demands.setdefault((bus, transformer), Demand(bus, transformer, row.text("CTMT")))
            demand.kw += power_kw(row)
            demand.customers += row.in_service and layer != "PIP"
    for group in _single_customers(list(demands.values())):
        _share_by_rating(group, network)
    return list(demands.values())


def _single_customers(demands: list[Demand]) -> Iterator[list[Demand]]:
    groups = defaultdict(list)
    for demand in demands:
        if demand.customers <= 1:
            groups[demand.feeder, demand.transformer is None].append(demand)
    yield from groups.values()


def _share_by_rating(group: list[Demand], network: TracedNetwork) -> None:
    """Share the group's total by the ratings of the transformers, so that no one's own use is written."""
    kva_at = {transformer.bus1: transformer.kva for transformer in network.equipment.transformers}
    ratings = [each.transformer.kva if each.transformer else kva_at.get(each.bus) for each in group]
    usual_kva = median([kva for kva in ratings if kva] or [1.0])
    kw_per_kva = sum(demand.kw for demand in group) / sum(kva or usual_kva for kva in ratings)
    for demand, kva in zip(group, ratings, strict=True):
        demand.kw = kw_per_kva * (kva or usual_kva)
