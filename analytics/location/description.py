"""From the probability of every trial to what an engineer reads: lines, the likeliest fault, its checks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analytics.arrays import Floats
from analytics.events import PHASES
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.clearing import OUTCOMES
from analytics.faults.tables import FaultTables
from analytics.location.likelihood import UNLISTED, Scores
from analytics.location.meter_reports import MeterReport, Reports
from analytics.location.place import WALK_KM, customers_behind, starting_fraction, with_place
from analytics.location.posterior import Posterior
from analytics.location.ranking import rank
from analytics.location.results import Clearing, DeviceChance, Location, VoltageCheck
from analytics.notes import Note, note

_LEAST_LINE = 0.01
_LEAST_DEVICE = 0.01
_LEAST_CLEARING = 2e-4
_MAX_CLEARINGS = 200


def describe(
    tables: FaultTables, reports: Reports, posterior: Posterior, notes: tuple[Note, ...]
) -> Location:
    strata, scores, weight = posterior.strata, posterior.scores, posterior.weight
    lines, line, kind = len(tables.network.lines), tables.strata.line[strata], tables.strata.kind[strata]
    probability = np.bincount(line, weight, lines).astype(np.float64)
    fraction = np.bincount(line, weight * scores.fraction, lines) / np.maximum(probability, 1e-300)
    for index in np.flatnonzero(probability >= _LEAST_LINE).tolist():
        if (length_km := tables.network.lines[index].length_km) > WALK_KM:
            places = scores.places[line == index]
            chance = weight[line == index, None] * places[:, 1] / probability[index]
            fraction[index] = starting_fraction(length_km, places[:, 0], chance)
    candidates, zone = rank(tables.network, probability, fraction)

    first_line = int(np.argmax(probability))
    first_kind = int(np.argmax(np.bincount(kind, weight * (line == first_line))))
    first = np.where((line == first_line) & (kind == first_kind), weight, 0.0)
    first /= first.sum()
    resistance_ohm = float(first @ scores.resistance_ohm)
    cleared_by, current_a = _clearing_device(tables, scores, first)
    if cleared_by is None and tables.has_protection:
        notes = (*notes, note("no_device_matches"))
    devices = _devices(tables, posterior)
    location = Location(
        "joint",
        *FAULT_KINDS[first_kind],
        candidates,
        zone,
        resistance_ohm=float(f"{resistance_ohm:.3g}"),
        current_a=round(current_a, 1),
        cleared_by=cleared_by,
        voltages=tuple(_checks(tables, reports, scores.voltage_pu[np.argmax(first)])),
        clearings=_clearings(tables, posterior),
        notes=notes,
        devices=devices,
    )
    customers = customers_behind(tables, devices[0].id) if devices else None
    return replace(with_place(tables, location), customers=customers)


def _devices(tables: FaultTables, posterior: Posterior) -> tuple[DeviceChance, ...]:
    if not tables.has_protection:
        return ()
    by_outcome = (posterior.weight[:, None] * posterior.scores.share[:, :OUTCOMES]).ravel()
    chance = np.bincount(
        tables.response.path_devices.device[posterior.scores.opened[..., 1].ravel()], by_outcome
    )
    likely = sorted(np.flatnonzero(chance >= _LEAST_DEVICE), key=lambda device: -chance[device])
    return tuple(
        DeviceChance(tables.devices[device][0], round(float(chance[device]), 4)) for device in likely
    )


def _clearing_device(tables: FaultTables, scores: Scores, weight: Floats) -> tuple[str | None, float]:
    """The likeliest device to have opened last, and its current; or None, and the fault's own."""
    if weight @ scores.share[:, UNLISTED] > 0.5:
        return None, float(weight @ scores.fault_a)
    by_outcome = (weight[:, None] * scores.share[:, :OUTCOMES]).ravel()
    last = tables.response.path_devices.device[scores.opened[..., 1].ravel()]
    device = int(np.argmax(np.bincount(last, by_outcome)))
    current_a = np.average(scores.opened_a[..., 1].ravel(), weights=by_outcome * (last == device))
    return tables.devices[device][0], float(current_a)


def _checks(tables: FaultTables, reports: Reports, voltage_pu: Floats) -> Iterator[VoltageCheck]:
    """What is expected is scaled to the meter's own pre-fault voltage, where it sent one."""
    for index, meter in enumerate(tables.meters):
        during, before = voltage_pu[:, 3 * index : 3 * index + 3].tolist()
        phases = np.flatnonzero(tables.measured[index]).tolist()
        sags = {}
        for one in reports.meters.get(meter.id, MeterReport()).phases():
            worst = (min if one.voltage_pu < 1 else max)(phases, key=during.__getitem__, default=0)
            sags[worst if one.phase is None else one.phase] = one
        for phase in phases:
            sag = sags.get(phase)
            scale = sag.prefault_pu / before[phase] if sag and sag.prefault_pu else 1.0
            measured_pu = round(sag.voltage_pu, 4) if sag else None
            yield VoltageCheck(meter.id, PHASES[phase], measured_pu, round(scale * during[phase], 4))


def _clearings(tables: FaultTables, posterior: Posterior) -> tuple[Clearing, ...]:
    """The ways in which the fault may have been cleared, by the device that opens first.

    If there are very many, a sample that is drawn evenly by probability stands for them all.
    """
    strata, scores, weight = posterior.strata, posterior.scores, posterior.weight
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
        device, bus = tables.devices[tables.response.path_devices.device[scores.opened[row, outcome, 0]]]
        along_km = network.distance_km(line, float(scores.fraction[row]))
        clearings.append(
            Clearing(
                device=device,
                line=line.name,
                fault_type=FAULT_KINDS[tables.strata.kind[strata[row]]][0],
                probability=round(share, 6),
                current_a=round(float(scores.opened_a[row, outcome, 0]), 1),
                from_device_km=round(abs(along_km - network.bus_named[bus].distance_km), 3),
                resistance_ohm=round(float(scores.resistance_ohm[row]), 3),
            )
        )
    return tuple(sorted(clearings, key=lambda clearing: -clearing.probability))
