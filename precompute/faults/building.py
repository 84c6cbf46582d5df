"""Build a site's fault tables."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import Floats
from analytics.errors import InputError
from analytics.fault_statistics import Range
from analytics.faults.batches import Odds
from analytics.faults.densities import DEFAULT_SAMPLES, BatchCounts, Densities
from analytics.faults.envelopes import envelopes_of
from analytics.faults.response import (
    LOAD_LEVELS,
    MIDDLE_LOAD,
    MORE_LOAD_A,
    MORE_LOAD_B,
    MORE_LOAD_C,
    VARIATION,
    Response,
)
from analytics.faults.strata import stratify
from analytics.faults.tables import FaultTables
from analytics.meter import Meter
from analytics.protection.devices import Device
from precompute.faults.factored import FactoredNetwork
from precompute.faults.instruments import measured_phases
from precompute.faults.workers import on_cluster, on_threads

_LOAD_DRIFT = 0.1  # how far the loads may have moved since the regulators last did


@dataclass(frozen=True, slots=True)
class Sampling:
    """How to draw the faults of the density tables."""

    samples: int = DEFAULT_SAMPLES
    seed: int = 0
    workers: int | None = None
    scheduler: str | None = None


def build_tables(
    factored: FactoredNetwork,
    meters: Sequence[Meter],
    devices: Sequence[Device],
    sampling: Sampling | None = None,
) -> FaultTables:
    """Meters without a bus, or on a dead one, are left out. No fault is drawn without `sampling`."""
    network = factored.network
    placed = [meter for meter in meters if meter.bus is not None]
    if not placed:
        raise InputError(f"{factored.model}: no meter has a bus in the model, so no fault can be located")
    factored.check_placement(placed, devices)
    live = tuple(meter for meter in placed if meter.bus not in network.dead_buses)
    response, odds = factored.response(live, devices), Odds.of(factored.statistics)
    strata = stratify(network, factored.ports, factored.statistics)
    ends = {line.name: {"first": line.bus1, "second": line.bus2} for line in network.lines}
    tables = FaultTables(
        network=network,
        meters=live,
        devices=tuple((device.id, ends[device.line][device.end]) for device in devices),
        response=response,
        odds=odds,
        strata=strata,
        groups=envelopes_of(network, response.ports, response.outputs, strata),
        measured=measured_phases(response, live),
        prefault_spread_pu=_prefault_spread_pu(response, len(live), factored.statistics.load_level),
        load_admittance=factored.load_admittance,
        frequency_hz=factored.frequency_hz,
        protection=tuple(device.model_copy(update={"rating": None}) for device in devices),
    )
    return tables if sampling is None else replace(tables, drawn=draw_densities(tables, sampling))


def draw_densities(
    tables: FaultTables, sampling: Sampling, progress: Callable[[float], None] | None = None
) -> Densities:
    job = tables.monte_carlo(sampling.samples, sampling.seed)
    batches = job.batches()

    def parts() -> Iterator[BatchCounts]:
        if sampling.scheduler is None:
            counted = on_threads(job, batches, sampling.workers)
        else:
            counted = on_cluster(job, batches, sampling.scheduler)
        for done, part in enumerate(counted, start=1):
            yield part
            if progress is not None:
                progress(done / len(batches))

    return job.add_up(parts())


def _prefault_spread_pu(response: Response, meters: int, load: Range) -> Floats:
    """(meters, 3) the standard deviation of a voltage that may be anywhere in its range over the loads.

    Each load level stands for a band of loads, across which the voltage is taken to move in a straight line.
    """
    voltage_pu = np.abs(response.outputs.unfaulted[:, : 3 * meters])
    more_load = voltage_pu[[MORE_LOAD_A, MORE_LOAD_B, MORE_LOAD_C]] - voltage_pu[MIDDLE_LOAD]
    slope_pu = np.abs(more_load.sum(axis=0)) / (VARIATION * (load.min + load.max) / 2)
    band = (load.max - load.min) / LOAD_LEVELS
    levels = load.min + band * (np.arange(LOAD_LEVELS) + 0.5)
    reach_pu = np.outer(band / 2 + _LOAD_DRIFT * levels, slope_pu)
    settled_pu = voltage_pu[:LOAD_LEVELS]
    width_pu = (settled_pu + reach_pu).max(axis=0) - (settled_pu - reach_pu).min(axis=0)
    return np.asarray(width_pu.reshape(meters, 3) / math.sqrt(12))
