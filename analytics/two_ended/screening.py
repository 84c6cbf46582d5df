"""The checks that keep a wrong distance from being given."""

from dataclasses import replace
from typing import Literal

import numpy as np

from analytics.location.results import Unlocated
from analytics.two_ended.adaptive import Fit, fit_fault, fit_prefault
from analytics.two_ended.equations import DELTA, FRACTION, REACTANCE, Measurements
from analytics.two_ended.long_line import TO_COMPONENTS, TO_PHASES, propagate
from analytics.waveforms.recording import Complexes

_LEAST_FAULT_A = 1.0
_LEAST_CHANGE = 0.03
"""Of the pre-fault current."""
_INTERNAL_SHARE = 0.5
"""A fault on the line takes all the extra current that enters by its ends; a fault elsewhere takes none."""
_INTERNAL_SHARE_WITH_LOAD = 0.2
_MOST_MISFIT = 40.0
_LARGE_CHANNEL_ERROR = 0.004
_MOST_WORSENING = 40
_MOST_LOG_ODDS = 6.0
_REACTANCE_ERRORS = (-0.25, 0.33)
"""The corrections that are believed: those of a reactance given a third too high or a quarter too low."""
_NOTABLE_REACTANCE_ERROR = 0.02
_MOST_UNCERTAINTY = 0.1
_BEYOND_END = 0.02
DIFFERENT_FAULTS = "the two ends did not record the same fault on this line"


def screened_fit(measured: Measurements) -> Fit | Unlocated:
    """The fit of one fault on the line, if the phasors bear one out."""
    before, during = measured.phasors
    if np.abs(during - before)[:, 1].max() < max(_LEAST_FAULT_A, _LEAST_CHANGE * np.abs(before[:, 1]).max()):
        return Unlocated("there is no fault current at either end")
    if not np.abs(measured.phasors[:, :, 0]).max(axis=(0, 2)).all():
        return Unlocated("an end has no voltage at all; check its channels")
    if measured.has_prefault and (problem := _prefault_problem(measured)):
        return Unlocated(problem)
    delta = _healthy_delta(measured, before if measured.has_prefault else during)
    if problem := _outside_problem(measured, delta):
        return Unlocated(problem)
    starts = [delta] if measured.has_prefault else delta + np.pi / 2 * np.arange(4)
    try:
        with np.errstate(all="ignore"):
            fits = [fit_fault(measured, start) for start in starts]
    except np.linalg.LinAlgError:
        fits = []
    return _choose([fit for fit in fits if _is_credible(measured, fit)])


def reactance_support(
    measured: Measurements, fit: Fit
) -> Literal["confirmed", "unconfirmed", "contradicted"]:
    """Whether the pre-fault cycles bear out the fit's correction of X1, if it makes one.

    Two like faults some way apart look like one fault on a line that is longer or shorter by as much.
    """
    correction = fit.unknowns[REACTANCE]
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


def _is_credible(measured: Measurements, fit: Fit) -> bool:
    if not np.isfinite([*fit.unknowns, *fit.deviations]).all() or fit.misfit > _MOST_MISFIT:
        return False
    if not _REACTANCE_ERRORS[0] < fit.unknowns[REACTANCE] < _REACTANCE_ERRORS[1]:
        return False
    if fit.channel_error < _LARGE_CHANNEL_ERROR or not measured.has_prefault:
        return True
    # Instruments that were true a few cycles earlier cannot take the blame for a poor fit.
    return fit.channel_error < _MOST_WORSENING * fit_prefault(measured, fit.unknowns[DELTA]).channel_error


def _choose(fits: list[Fit]) -> Fit | Unlocated:
    if not fits:
        return Unlocated(
            f"{DIFFERENT_FAULTS}: no one point explains both. If they did, check the channels, their ratios "
            "and the line's parameters, and look for a saturated current transformer"
        )
    on_line = [fit for fit in fits if abs(fit.unknowns[FRACTION] - 0.5) < 0.5 + _BEYOND_END]
    if not on_line:
        return Unlocated("the fault is outside the line: the phasors meet beyond one of its ends")
    best = max(on_line, key=lambda fit: fit.log_evidence)
    rivals = [
        fit.unknowns[FRACTION] for fit in on_line if fit.log_evidence > best.log_evidence - _MOST_LOG_ODDS
    ]
    if np.ptp(rivals) > max(3 * best.deviations[FRACTION], 0.01):
        return Unlocated("two distances fit equally well; pre-fault phasors would tell them apart")
    if 2 * best.deviations[FRACTION] > _MOST_UNCERTAINTY:
        return Unlocated(
            f"the fault is too weak or distorted to place it within {_MOST_UNCERTAINTY:.0%} of the line"
        )
    return best


def _at_middle(measured: Measurements, state: Complexes) -> tuple[Complexes, Complexes]:
    """The voltages and currents (end, phase) that each end gives for the middle of a healthy line."""
    series, shunt = measured.totals(measured.parameters)
    components = state @ TO_COMPONENTS
    voltage, current = propagate(components[:, 0], components[:, 1], series / 2, shunt / 2)
    return voltage @ TO_PHASES, current @ TO_PHASES


def _healthy_delta(measured: Measurements, state: Complexes) -> float:
    voltage, current = _at_middle(measured, state)
    impedance_ohm = abs(measured.totals(measured.parameters)[0][1])
    return float(
        np.angle(np.vdot(voltage[1], voltage[0]) - impedance_ohm**2 * np.vdot(current[1], current[0]) / 4)
    )


def _prefault_problem(measured: Measurements) -> str | None:
    """Gross errors, which have plainer causes than a poor fit has."""
    before = measured.phasors[0]
    if np.ptp(np.abs(before[:, 0] @ TO_COMPONENTS).argmax(axis=1)):
        return "the phases turn in opposite orders at the two ends; check the order of the channels"
    voltage, _ = np.abs(_at_middle(measured, before)).mean(axis=2)
    if voltage.min() < 0.85 * voltage.max():
        at_s, at_r = np.abs(before[:, 0]).mean(axis=1) / 1000
        return (
            f"{DIFFERENT_FAULTS}: before it, S had {at_s:.4g} kV to ground and R had {at_r:.4g} kV. "
            "If they did, check the voltage ratios"
        )
    if _leaks(measured, before):
        reversed_at_r = replace(measured, phasors=measured.phasors * np.array([[1, 1], [1, -1]])[..., None])
        if not _leaks(reversed_at_r, reversed_at_r.phasors[0]):
            return (
                "the load enters, or leaves, by both ends: one end's currents are reversed. They must flow "
                "into the line; a minus sign before a channel's number reverses it"
            )
        return (
            f"{DIFFERENT_FAULTS}: before it, the current that entered by one end did not leave by the "
            "other. If they did, check the current channels and ratios, and that the line has no tap or "
            "shunt reactor"
        )
    return None


def _leaks(measured: Measurements, before: Complexes) -> bool:
    voltage, current = _at_middle(measured, before)
    turn = np.exp(1j * np.angle(np.vdot(voltage[1], voltage[0])))
    charging_a = abs(measured.totals(measured.parameters)[1][1] * voltage[0, 0])
    allowed_a = 0.25 * np.abs(current).max() + (0.4 if measured.line.b1_us_per_km else 1.2) * charging_a
    unresolved_a = 0.003 * np.abs(measured.phasors[1, :, 1]).max() + 5 * measured.errors[0, :, 1].max()
    return bool(np.abs(current[0] + turn * current[1]).max() > allowed_a + unresolved_a)


def _outside_problem(measured: Measurements, delta: float) -> str | None:
    """A differential relay's test, on what the fault added to the load."""
    added = measured.phasors[1] - measured.phasors[0]
    _, current = _at_middle(measured, added)
    into_line = np.linalg.norm(current[0] + np.exp(1j * delta) * current[1])
    share = _INTERNAL_SHARE if measured.has_prefault else _INTERNAL_SHARE_WITH_LOAD
    if into_line > share * np.linalg.norm(added[:, 1], axis=1).sum():
        return None
    outside = "the fault is outside the line: its current enters by one end and leaves by the other"
    if not measured.has_prefault:
        return outside
    # The change of voltage is largest next to the fault.
    return f"{outside}, to a point behind {'SR'[np.linalg.norm(added[:, 0], axis=1).argmax()]}"
