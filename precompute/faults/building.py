"""Build a site's fault tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats
from analytics.errors import InputError
from analytics.faults.batches import Odds
from analytics.faults.strata import stratify
from analytics.faults.tables import FaultTables
from analytics.meter import Meter
from analytics.protection.devices import Device
from precompute.faults.factored import FactoredNetwork
from precompute.faults.instruments import measured_phases
from precompute.faults.monte_carlo import MonteCarlo
from precompute.faults.workers import on_cluster, on_threads
from precompute.loadflow.prefault import prefault_voltages


@dataclass(frozen=True, slots=True)
class Sampling:
    samples: int = 600_000
    seed: int = 0
    workers: int | None = None
    scheduler: str | None = None


def build_tables(
    factored: FactoredNetwork,
    meters: Sequence[Meter],
    devices: Sequence[Device],
    sampling: Sampling,
    progress: Callable[[float], None] | None = None,
) -> FaultTables:
    """Meters without a bus are left out."""
    placed = tuple(meter for meter in meters if meter.bus is not None)
    if not placed:
        raise InputError(f"{factored.model}: no meter has a bus in the model, so no fault can be located")
    response = factored.response(placed, devices)
    measured = measured_phases(response, placed)
    strata = stratify(factored.network, factored.ports, factored.statistics)
    job = MonteCarlo(
        response, Odds.of(factored.statistics), strata, measured, sampling.samples, sampling.seed
    )

    batches = list(job.batches())
    if sampling.scheduler is None:
        parts = on_threads(job, batches, sampling.workers)
    else:
        parts = on_cluster(job, batches, sampling.scheduler)
    total = job.empty_tally(0, len(strata.line) - 1)
    for done, part in enumerate(parts, start=1):
        total.add(part)
        if progress is not None:
            progress(done / len(batches))

    ends = {line.name: {"first": line.bus1, "second": line.bus2} for line in factored.network.lines}
    return FaultTables(
        network=factored.network,
        meters=placed,
        devices=tuple((device.id, ends[device.line][device.end]) for device in devices),
        response=response,
        odds=job.odds,
        strata=strata,
        envelopes=total.envelopes,
        densities=total.densities,
        measured=measured,
        prefault_spread_pu=_prefault_spread_pu(factored, placed),
        samples=sampling.samples,
        seed=sampling.seed,
    )


def _prefault_spread_pu(factored: FactoredNetwork, meters: Sequence[Meter]) -> Floats:
    """A voltage anywhere within the fuzzy load flow's bounds has their half-width over √3 as its spread."""
    bounds = prefault_voltages(factored.model, meters, factored.statistics.load_level)
    return np.nan_to_num(bounds.spread_pu / math.sqrt(3))
