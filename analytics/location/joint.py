"""The joint locator: all meters, phases, durations and outages weighed together. See docs/location.md."""

import math
from collections.abc import Iterator

import numpy as np

from analytics.arrays import Floats, Indices
from analytics.events import PHASES
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.batches import Faults, solve_faults
from analytics.faults.clearing import OUTCOMES
from analytics.faults.response import MIDDLE_LOAD
from analytics.faults.tables import FaultTables
from analytics.location.evidence import extreme_event, usable_prefault_pu
from analytics.location.incidents import Incident
from analytics.location.likelihood import Scores
from analytics.location.posterior import explain
from analytics.location.ranking import rank
from analytics.location.results import Candidate, Clearing, Location, Unlocated, VoltageCheck
from analytics.location.testimony import Account, Testimony

_POOR_MISFIT = 6.0
_HOPELESS_MISFIT = 30.0
_WORTH_A_NOTE = 0.05
_LEAST_CLEARING = 2e-4
_MAX_CLEARINGS = 200

_MOTOR_LOWEST_PU = 0.7
_MOTOR_UNBALANCE_PU = 0.03
_MOTOR_SHORTEST_MS = 200.0


def locate_jointly(
    tables: FaultTables, incident: Incident, account: Account, alive: frozenset[str]
) -> Location | Unlocated:
    if not tables.devices and not any(testimony.sags for testimony in account.meters.values()):
        return Unlocated(
            "The meters reported only interruptions, and the site lists no protection to place them."
        )
    posteriors, log_unexplained = explain(tables, incident, account, alive)
    best = max(posteriors, key=lambda posterior: posterior.log_evidence)
    strata = np.concatenate([posterior.strata for posterior in posteriors])
    scores = Scores(*(np.concatenate(column) for column in zip(*(p.scores for p in posteriors), strict=True)))
    log_weight = np.concatenate([posterior.log_weight for posterior in posteriors])
    log_total = np.logaddexp(np.logaddexp.reduce(log_weight), log_unexplained)
    weight = np.exp(log_weight - log_total)

    lines = len(tables.network.lines)
    inside = (tables.strata.line[strata] < lines) & (weight > 0)
    in_model, upstream = weight[inside].sum(), weight[~inside].sum()
    timed = (weight * (1 - scores.share[:, OUTCOMES]))[inside].sum()
    if upstream > 0.5 and best.misfit < _HOPELESS_MISFIT:
        return Unlocated("The meters saw the source's own voltage fall: the fault is upstream of the model.")
    if timed < 0.5 and _looks_like_a_motor(account):
        return Unlocated(
            "The sag is shallow and balanced, and no listed device would have cleared it in that time: "
            "it looks like a motor start or a load step, not a fault."
        )
    if in_model < 0.5 or best.misfit > _HOPELESS_MISFIT:
        return Unlocated(
            "No fault in the model gives these voltages. The cause may be a load, a fault outside the model, "
            "or a network that is not switched as modelled."
        )
    notes = list(tables.network.assumptions)
    if best.left_out is not None:
        notes.append(f'Meter "{best.left_out}" disagrees with the others and was left out.')
    if best.misfit > _POOR_MISFIT:
        notes.append(
            "The best fault fits the voltages poorly: check the model against the network as switched."
        )
    if 1 - in_model > _WORTH_A_NOTE:
        notes.append(f"There is a {1 - in_model:.0%} chance that the cause is outside the model.")
    scores = Scores(*(column[inside] for column in scores))
    return _location(tables, account, strata[inside], scores, weight[inside] / in_model, notes)


def _looks_like_a_motor(account: Account) -> bool:
    if any(t.dark for t in account.meters.values()) or (account.first_shot_ms or 0) < _MOTOR_SHORTEST_MS:
        return False
    three_phase = False
    for testimony in account.meters.values():
        events = [(extreme_event(testimony, phase), phase) for phase in range(3)]
        ratios = [(e.voltage_pu[p] or 0.0) / (usable_prefault_pu(e, p) or 1.0) for e, p in events if e]
        if ratios and (min(ratios) < _MOTOR_LOWEST_PU or max(ratios) - min(ratios) > _MOTOR_UNBALANCE_PU):
            return False
        three_phase |= len(ratios) == 3
    return three_phase


def _location(
    tables: FaultTables, account: Account, strata: Indices, scores: Scores, weight: Floats, notes: list[str]
) -> Location:
    lines, line, kind = len(tables.network.lines), tables.strata.line[strata], tables.strata.kind[strata]
    probability = np.bincount(line, weight, lines)
    fraction = np.bincount(line, weight * scores.fraction, lines) / np.maximum(probability, 1e-300)
    candidates, zone = rank(tables.network, probability, fraction)

    first_line = int(np.argmax(probability))
    first_kind = int(np.argmax(np.bincount(kind, weight * (line == first_line))))
    first = np.where((line == first_line) & (kind == first_kind), weight, 0.0)
    first /= first.sum()
    resistance_ohm = math.exp(first @ scores.log_ohm)
    devices = tables.response.posts.device
    cleared_by, current_a = None, float(first @ scores.fault_a)
    if first @ scores.share[:, OUTCOMES] < 0.5:
        by_outcome = (first[:, None] * scores.share[:, :OUTCOMES]).ravel()
        last = devices[scores.post[..., 1].ravel()]
        device = int(np.argmax(np.bincount(last, by_outcome)))
        cleared_by = tables.devices[device][0]
        current_a = float(np.average(scores.post_a[..., 1].ravel(), weights=by_outcome * (last == device)))
    elif tables.devices:
        notes.append("No listed device matches the duration and the outage, so the voltages alone place it.")
    if not any(testimony.sags for testimony in account.meters.values()):
        notes.append("No meter measured the sag itself, so the fault's type and resistance are guesses.")

    fault = Faults(
        *map(
            np.array,
            ([first_line], [first_kind], [first @ scores.fraction], [resistance_ohm], [MIDDLE_LOAD], [0.0]),
        )
    )
    return Location(
        "joint",
        *FAULT_KINDS[first_kind],
        candidates,
        zone,
        resistance_ohm=float(f"{resistance_ohm:.3g}"),
        current_a=round(current_a, 1),
        cleared_by=cleared_by,
        voltages=tuple(_checks(tables, account, fault)),
        clearings=_clearings(tables, strata, scores, weight),
        notes=tuple(notes),
    )


def _checks(tables: FaultTables, account: Account, fault: Faults) -> Iterator[VoltageCheck]:
    expected = solve_faults(tables.response, tables.odds, fault).outputs[0].tolist()
    modelled_before = np.abs(tables.response.outputs.unfaulted[MIDDLE_LOAD]).tolist()
    for index, phase in np.argwhere(tables.measured).tolist():
        meter, output = tables.meters[index].id, 3 * index + phase
        event = extreme_event(account.meters.get(meter, Testimony()), phase)
        before = usable_prefault_pu(event, phase) if event else None
        scale = 1.0 if before is None else before / modelled_before[output]
        measured_pu = event.voltage_pu[phase] if event else None
        yield VoltageCheck(meter, PHASES[phase], measured_pu, round(scale * expected[output], 4))


def _clearings(tables: FaultTables, strata: Indices, scores: Scores, weight: Floats) -> tuple[Clearing, ...]:
    """By the device that opens first. Of very many, an even sample by probability stands for them all."""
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
