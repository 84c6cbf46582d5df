"""From the probability of every stratum to what an engineer reads: lines, the likeliest fault, its checks."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Indices
from analytics.events import PHASES
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.batches import Faults, solve_faults
from analytics.faults.clearing import OUTCOMES
from analytics.faults.response import MIDDLE_LOAD
from analytics.faults.tables import FaultTables
from analytics.location.likelihood import UNLISTED, Scores
from analytics.location.ranking import rank
from analytics.location.results import Clearing, Location, VoltageCheck
from analytics.location.testimony import Account, Testimony
from analytics.notes import Note, note

_LEAST_CLEARING = 2e-4
_MAX_CLEARINGS = 200


class Belief(NamedTuple):
    strata: Indices
    scores: Scores
    weight: Floats
    """Adds up to 1."""


def describe(tables: FaultTables, account: Account, belief: Belief, notes: tuple[Note, ...]) -> Location:
    strata, scores, weight = belief
    lines, line, kind = len(tables.network.lines), tables.strata.line[strata], tables.strata.kind[strata]
    probability = np.bincount(line, weight, lines).astype(np.float64)
    fraction = np.bincount(line, weight * scores.fraction, lines) / np.maximum(probability, 1e-300)
    candidates, zone = rank(tables.network, probability, fraction)

    first_line = int(np.argmax(probability))
    first_kind = int(np.argmax(np.bincount(kind, weight * (line == first_line))))
    first = np.where((line == first_line) & (kind == first_kind), weight, 0.0)
    first /= first.sum()
    resistance_ohm = math.exp(first @ scores.log_ohm)
    cleared_by, current_a = _clearing_device(tables, scores, first)
    if cleared_by is None and tables.has_protection:
        notes = (*notes, note("no_device_matches"))
    likeliest = (first_line, first_kind, first @ scores.fraction, resistance_ohm, MIDDLE_LOAD, 0.0)
    return Location(
        "joint",
        *FAULT_KINDS[first_kind],
        candidates,
        zone,
        resistance_ohm=float(f"{resistance_ohm:.3g}"),
        current_a=round(current_a, 1),
        cleared_by=cleared_by,
        voltages=tuple(_checks(tables, account, Faults(*(np.array([value]) for value in likeliest)))),
        clearings=_clearings(tables, belief),
        notes=notes,
    )


def _clearing_device(tables: FaultTables, scores: Scores, weight: Floats) -> tuple[str | None, float]:
    """The likeliest device to have opened last, and its current; or None, and the fault's own."""
    if weight @ scores.share[:, UNLISTED] > 0.5:
        return None, float(weight @ scores.fault_a)
    by_outcome = (weight[:, None] * scores.share[:, :OUTCOMES]).ravel()
    last = tables.response.posts.device[scores.post[..., 1].ravel()]
    device = int(np.argmax(np.bincount(last, by_outcome)))
    current_a = np.average(scores.post_a[..., 1].ravel(), weights=by_outcome * (last == device))
    return tables.devices[device][0], float(current_a)


def _checks(tables: FaultTables, account: Account, fault: Faults) -> Iterator[VoltageCheck]:
    """What is expected is scaled to the meter's own pre-fault voltage, where it sent one."""
    expected_pu = solve_faults(tables.response, tables.odds, fault).outputs[0].tolist()
    modelled_before_pu = np.abs(tables.response.outputs.unfaulted[MIDDLE_LOAD]).tolist()
    for index, meter in enumerate(tables.meters):
        sags = {sag.phase: sag for sag in account.meters.get(meter.id, Testimony()).phases()}
        for phase in np.flatnonzero(tables.measured[index]).tolist():
            output, sag = 3 * index + phase, sags.get(phase)
            scale = sag.prefault_pu / modelled_before_pu[output] if sag and sag.prefault_pu else 1.0
            measured_pu = sag.voltage_pu if sag else None
            yield VoltageCheck(meter.id, PHASES[phase], measured_pu, round(scale * expected_pu[output], 4))


def _clearings(tables: FaultTables, belief: Belief) -> tuple[Clearing, ...]:
    """By the device that opens first. Of very many, an even sample by probability stands for them all."""
    strata, scores, weight = belief
    probability = (weight[:, None] * scores.share[:, :OUTCOMES]).ravel()
    if not probability.any():
        return ()
    kept = np.flatnonzero(probability > _LEAST_CLEARING)
    shares = probability[kept]
    if len(kept) > _MAX_CLEARINGS or shares.sum() < 0.98 * probability.sum():
        marks = (np.arange(_MAX_CLEARINGS) + 0.5) / _MAX_CLEARINGS * probability.sum()
        kept, counts = np.unique(np.searchsorted(np.cumsum(probability), marks), return_counts=True)
        shares = counts / _MAX_CLEARINGS * probability.sum()
    network, clearings = tables.network, []
    for flat, share in zip(kept.tolist(), shares.tolist(), strict=True):
        row, outcome = divmod(flat, OUTCOMES)
        line = network.lines[tables.strata.line[strata[row]]]
        device, bus = tables.devices[tables.response.posts.device[scores.post[row, outcome, 0]]]
        along_km = network.distance_km(line, float(scores.fraction[row]))
        clearings.append(
            Clearing(
                device=device,
                line=line.name,
                fault_type=FAULT_KINDS[tables.strata.kind[strata[row]]][0],
                probability=round(share, 6),
                current_a=round(float(scores.post_a[row, outcome, 0]), 1),
                from_device_km=round(abs(along_km - network.bus_named[bus].distance_km), 3),
                resistance_ohm=round(math.exp(scores.log_ohm[row]), 3),
            )
        )
    return tuple(sorted(clearings, key=lambda clearing: -clearing.probability))
