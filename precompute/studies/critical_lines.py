"""The lines whose faults trip a load, and what maintaining them saves: Andrade (2011), section 4.13."""

from dataclasses import dataclass

import numpy as np

from analytics.faults.strata import line_rates_per_year
from analytics.network_map import Line
from precompute.studies.exposure import Exposure
from precompute.studies.sample import Estimate, FaultSample


@dataclass(frozen=True, slots=True)
class CriticalLine:
    line: Line
    faults_per_year: float
    trips: Estimate
    trips_left: Estimate
    """At the bus, once this line and all that rank above it are maintained."""


def rank_lines(sample: FaultSample, exposure: Exposure, reduction: float) -> list[CriticalLine]:
    """Most trips first. Maintenance removes the share `reduction` of a line's faults."""
    network = sample.factored.network
    rates_per_year = line_rates_per_year(network, sample.factored.statistics)
    counts = exposure.line_counts
    total, maintained, kept = int(counts.sum()), 0, 1 - reduction
    ranked = []
    for index in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
        maintained += int(counts[index])
        others = total - maintained
        left = sample.per_year(others + kept * maintained, others + kept**2 * maintained)
        trips = sample.per_year(int(counts[index]))
        ranked.append(CriticalLine(network.lines[index], float(rates_per_year[index]), trips, left))
    return ranked
