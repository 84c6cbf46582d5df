"""The checks that keep a wrong distance from being given."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from analytics.location.results import Unlocated
from analytics.notes import Note, note
from analytics.two_ended.adaptive import Fit, fit_fault, fit_prefault
from analytics.two_ended.equations import (
    CAPACITORS,
    DELTA,
    FRACTION,
    REACTANCE,
    UNKNOWNS,
    Circuit,
    Measurements,
)
from analytics.two_ended.line import SeriesCapacitor
from analytics.two_ended.long_line import TO_COMPONENTS, TO_PHASES
from analytics.waveforms.recording import Complexes

_LEAST_FAULT_A = 1.0
_LEAST_CHANGE = 0.03
"""Of the pre-fault current."""
_EXTERNAL_SHARE, _INTERNAL_SHARE = 0.08, 0.5
"""Of the extra current at both ends, the share that stays in the line. A fault elsewhere leaves none, and
one on the line takes all, unless a series capacitor turns one end's current round. So between these two,
the fit has to put the fault clearly inside."""
_INTERNAL_SHARE_WITH_LOAD = 0.2
_MOST_MISFIT = 40.0
_LARGE_CHANNEL_ERROR = 0.004
_MOST_WORSENING = 40
_MOST_LOG_ODDS = 3.0
_REACTANCE_ERRORS = (-0.25, 0.33)
"""The corrections that are believed: those of a reactance given a third too high or a quarter too low."""
_NOTABLE_REACTANCE_ERROR = 0.02
_USUAL_COMPENSATION, _LEAST_COMPENSATION = 0.4, 0.12
"""A series capacitor's share of the line's reactance."""
_SHORTEST_COMPENSATED_KM = 100
_MISSING_CAPACITOR_ODDS = 0.1
_MOST_UNCERTAINTY = 0.25
_BEYOND_END = 0.02


def screened_fit(measured: Measurements) -> Fit | Unlocated:
    """The fit of one fault on the line, if the phasors bear one out."""
    before, during = measured.phasors
    if np.abs(during - before)[:, 1].max() < max(_LEAST_FAULT_A, _LEAST_CHANGE * np.abs(before[:, 1]).max()):
        return Unlocated(note("line_no_fault_current"))
    if not np.abs(measured.phasors[:, :, 0]).max(axis=(0, 2)).all():
        return Unlocated(note("line_end_without_voltage"))
    if measured.has_prefault and (problem := _prefault_problem(measured)):
        return Unlocated(problem)
    delta = _healthy_delta(measured, before if measured.has_prefault else during)
    share = _internal_share(measured, delta)
    if not share > (_EXTERNAL_SHARE if measured.has_prefault else _INTERNAL_SHARE_WITH_LOAD):
        return Unlocated(_outside(measured))
    starts = [delta] if measured.has_prefault else list(delta + np.pi / 2 * np.arange(4))
    fits = _credible_fits(measured, starts)
    chosen = _choose(fits)
    if all(map(_may_hide_a_capacitor, fits)):
        wider = _choose(fits + _with_missing_capacitor(measured, delta))
        # Almost anything fits a capacitor that nobody has seen, if it may fit loosely.
        is_convincing = isinstance(wider, Fit) and 2 * wider.field_deviation < _MOST_UNCERTAINTY / 2
        chosen = wider if fits or is_convincing else chosen
    if measured.has_prefault and share < _INTERNAL_SHARE:
        is_inside = (
            isinstance(chosen, Fit)
            and abs(chosen.unknowns[FRACTION] - 0.5) + 2 * chosen.field_deviation < 0.5
        )
        return chosen if is_inside else Unlocated(_outside(measured))
    return chosen


def _credible_fits(measured: Measurements, deltas: Sequence[float]) -> list[Fit]:
    """From each first guess at the clock angle, in each stretch between capacitors."""
    fits = []
    for section in range(len(measured.capacitors) + 1):
        supposed = replace(measured, section=section)
        for delta in deltas if np.ptp(supposed.section_span) else ():
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                fits.append(fit_fault(supposed, delta))
    return [fit for fit in fits if _is_credible(fit)]


def _may_hide_a_capacitor(fit: Fit) -> bool:
    """It needs less reactance than is given, and even then the phasors agree only roughly."""
    return (
        bool(fit.unknowns[REACTANCE] < -_LEAST_COMPENSATION / 3)
        and fit.channel_error > _LARGE_CHANNEL_ERROR / 4
    )


def _with_missing_capacitor(measured: Measurements, delta: float) -> list[Fit]:
    """A line with too little reactance may have a capacitor that its file lacks, at an end or the middle."""
    line = measured.line
    if line.capacitors or not measured.has_prefault or line.length_km < _SHORTEST_COMPENSATED_KM:
        return []
    x_ohm = min(_USUAL_COMPENSATION * line.x1_ohm_per_km * line.length_km, 1000)
    capacitors = (SeriesCapacitor(at_km=share * line.length_km, x_ohm=x_ohm) for share in (0, 0.5, 1))
    return [
        replace(fit, log_evidence=fit.log_evidence + np.log(_MISSING_CAPACITOR_ODDS))
        for capacitor in capacitors
        for fit in _credible_fits(replace(measured, capacitors=(capacitor,)), [delta])
        if _USUAL_COMPENSATION * (1 + fit.unknowns[CAPACITORS.start]) > _LEAST_COMPENSATION
        and abs(fit.unknowns[REACTANCE]) < _LEAST_COMPENSATION
    ]


def reactance_support(fit: Fit) -> Literal["confirmed", "unconfirmed", "contradicted"]:
    """Whether the pre-fault cycles bear out the fit's correction of X1, if it makes one.

    Two like faults some way apart look like one fault on a line that is longer or shorter by as much.
    """
    measured, correction = fit.measured, fit.unknowns[REACTANCE]
    if abs(correction) < _NOTABLE_REACTANCE_ERROR:
        return "confirmed"
    if measured.has_prefault:
        before = fit_prefault(measured, fit.unknowns[DELTA])
        own, deviation = before.unknowns[REACTANCE], before.deviations[REACTANCE]
        if abs(correction - own) > max(4 * deviation, 2 * abs(own)):
            return "contradicted"
        if own * np.sign(correction) > 2 * deviation:
            return "confirmed"
    return "unconfirmed" if abs(correction) > 2 * fit.deviations[REACTANCE] else "confirmed"


def _is_credible(fit: Fit) -> bool:
    measured = fit.measured
    if not np.isfinite([*fit.unknowns, *fit.deviations]).all() or fit.misfit > _MOST_MISFIT:
        return False
    if not _REACTANCE_ERRORS[0] < fit.unknowns[REACTANCE] < _REACTANCE_ERRORS[1]:
        return False
    if fit.channel_error < _LARGE_CHANNEL_ERROR or not measured.has_prefault:
        return True
    # Instruments that were true a few cycles earlier cannot take the blame for a poor fit.
    return fit.channel_error < _MOST_WORSENING * fit_prefault(measured, fit.unknowns[DELTA]).channel_error


def _choose(fits: list[Fit]) -> Fit | Unlocated:
    """The likeliest, with an uncertainty that takes in every other that is nearly as likely."""
    if not fits:
        return Unlocated(note("line_no_one_point"))
    on_line = [fit for fit in fits if _beyond_section(fit) < _BEYOND_END + 2 * fit.deviations[FRACTION]]
    if not on_line:
        return Unlocated(note("line_meets_beyond_end"))
    best = max(on_line, key=lambda fit: fit.log_evidence)
    if 2 * best.field_deviation > _MOST_UNCERTAINTY:
        return Unlocated(note("line_too_weak", share=_MOST_UNCERTAINTY))
    deviation, fraction = max(
        (
            float(np.hypot((fit.unknowns[FRACTION] - best.unknowns[FRACTION]) / 2, fit.field_deviation)),
            float(fit.unknowns[FRACTION]),
        )
        for fit in on_line
        if fit.log_evidence > best.log_evidence - _MOST_LOG_ODDS
    )
    # A place on each side of a known capacitor is the line's own ambiguity, and no sign of bad data.
    if 2 * deviation > _MOST_UNCERTAINTY and not best.measured.line.capacitors:
        return Unlocated(note("line_two_distances"))
    is_apart = abs(fraction - best.unknowns[FRACTION]) > 2 * best.field_deviation
    return replace(best, field_deviation=deviation, other_fraction=fraction if is_apart else None)


def _beyond_section(fit: Fit) -> float:
    first, last = fit.measured.section_span
    return float(max(first - fit.unknowns[FRACTION], fit.unknowns[FRACTION] - last))


def _at_middle(measured: Measurements, state: Complexes) -> tuple[Complexes, Complexes]:
    """The voltages and currents (end, phase) that each end gives for the middle of a healthy line."""
    circuit = Circuit(measured, np.zeros((1, UNKNOWNS)), in_fault=False)
    passed = sum(capacitor.at_km < measured.line.length_km / 2 for capacitor in measured.capacitors)
    arrived = np.array(circuit.at((state @ TO_COMPONENTS)[:, :, None], 0.5, passed))[:, :, 0] @ TO_PHASES
    return arrived[:, 0], arrived[:, 1]


def _healthy_delta(measured: Measurements, state: Complexes) -> float:
    voltage, current = _at_middle(measured, state)
    impedance_ohm = abs(measured.totals(measured.parameters)[0][1])
    return float(
        np.angle(np.vdot(voltage[1], voltage[0]) - impedance_ohm**2 * np.vdot(current[1], current[0]) / 4)
    )


def _prefault_problem(measured: Measurements) -> Note | None:
    """Gross errors, which have plainer causes than a poor fit has."""
    before = measured.phasors[0]
    if np.ptp(np.abs(before[:, 0] @ TO_COMPONENTS).argmax(axis=1)):
        return note("line_opposite_orders")
    voltage, _ = np.abs(_at_middle(measured, before)).mean(axis=2)
    if voltage.min() < 0.85 * voltage.max():
        at_s, at_r = (float(f"{kv:.4g}") for kv in np.abs(before[:, 0]).mean(axis=1) / 1000)
        return note("line_voltages_differ", s_kv=at_s, r_kv=at_r)
    if not _leaks(measured):
        return None
    reversed_at_r = replace(measured, phasors=measured.phasors * np.array([[1, 1], [1, -1]])[..., None])
    return note("line_current_leaks") if _leaks(reversed_at_r) else note("line_currents_reversed")


def _leaks(measured: Measurements) -> bool:
    """Whether more load goes missing than instruments and shunt reactors could explain."""
    voltage, current = _at_middle(measured, measured.phasors[0])
    turn = np.exp(1j * np.angle(np.vdot(voltage[1], voltage[0])))
    missing_a = (current[0] + turn * current[1]) * np.exp(-1j * np.angle(voltage[0]))
    charging_a = abs(measured.totals(measured.parameters)[1][1] * voltage[0, 0])
    unresolved_a = 0.003 * np.abs(measured.phasors[1, :, 1]).max() + 5 * measured.errors[0, :, 1].max()
    allowed_a = 0.25 * np.abs(current).max() + unresolved_a
    active_a, reactive_a = np.abs(missing_a.real).max(), np.abs(missing_a.imag).max()
    return bool(active_a > allowed_a + 0.3 * charging_a or reactive_a > allowed_a + 1.2 * charging_a)


def _internal_share(measured: Measurements, delta: float) -> float:
    """A differential relay's test, on what the fault added to the load."""
    added = measured.phasors[1] - measured.phasors[0]
    _, current = _at_middle(measured, added)
    into_line = np.linalg.norm(current[0] + np.exp(1j * delta) * current[1])
    return float(into_line / np.linalg.norm(added[:, 1], axis=1).sum())


def _outside(measured: Measurements) -> Note:
    if not measured.has_prefault:
        return note("line_fault_outside")
    # The change of voltage is largest next to the fault.
    changes_v = np.linalg.norm((measured.phasors[1] - measured.phasors[0])[:, 0], axis=1)
    return note("line_fault_behind", end="SR"[changes_v.argmax()])
