"""The assumptions about errors under which the default method solves its equations.

Each is a Gaussian prior on all the unknowns. They run from exact phasors on a well-known line to rough
instruments on a line that is poorly described.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import exp
from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags
from analytics.two_ended import equations as places
from analytics.two_ended.equations import UNKNOWNS, Measurements
from analytics.two_ended.line import MOST_CAPACITORS
from analytics.waveforms.recording import Floats


class _LineErrors(NamedTuple):
    parameters: tuple[float, ...]
    shunts: float
    """Of the admittance at each end that the line file lacks, as a share of the line's own."""


class _FaultErrors(NamedTuple):
    """What spoils a phasor beyond its transformer's steady error."""

    noise: float
    """Times the noise that the phasor's own fit shows."""
    with_level: float
    """The share of a transformer's error that changes between load and fault."""
    transient: bool
    """Whether a capacitive voltage transformer still rings from the fall in voltage."""


# Standard deviations, as shares.
_CHANNEL_ERRORS = (1e-5, 1e-4, 5e-4, 2e-3, 5e-3, 0.01, 0.02)
_SET_ERRORS = (0.0, 0.005)
_WELL_KNOWN, _POORLY_KNOWN = (0.1, 0.03, 0.05, 0.25, 0.15, 0.15), (0.3, 0.2, 0.2, 0.3, 0.25, 0.25)
_LINE_ERRORS = (
    _LineErrors(_WELL_KNOWN, 0),
    _LineErrors(_POORLY_KNOWN, 0),
    _LineErrors(_WELL_KNOWN, 0.4),
    _LineErrors(_POORLY_KNOWN, 0.4),
)
_COUPLINGS = (0.0, 0.3)
_FAULT_ERRORS = (_FaultErrors(1, 0.3, False), _FaultErrors(4, 0.5, True))
_UNKNOWN_SUSCEPTANCE = 1.0
_REACTOR_ERROR = 0.05
_CAPACITOR_ERRORS = {True: 0.02, False: 0.5}
"""By whether the line file gives it."""
_FREE = 3.0
"""A standard deviation that leaves the distance and the clock angle free."""

_VARISTOR_MEAN, _VARISTOR_SPREAD = (-0.55, 0.25), (0.3, 0.15)
"""A conducting varistor takes away much of the reactance, and adds a resistance of up to 0.35 of it."""
_KNOWN_VARISTOR_SPREAD = (0.1, 0.06)
_RINGING_SHARE = 0.1
"""Of a capacitor's voltage, what its ringing below the power frequency leaks into a window of one cycle."""
_TRANSIENT_SHARE, _TRANSIENT_CYCLES = 0.06, 1.5
"""Of the fall in voltage, in a window that ends at once, and how fast it shrinks as the window lengthens.

IEC 61869-5's class T1 lets a tenth of the voltage remain after one cycle.
"""


@dataclass(frozen=True, slots=True, eq=False)
class Assumptions:
    """One row for each. The last is the most lenient."""

    means: Floats
    deviations: Floats
    """Both are (assumptions, UNKNOWNS)."""
    in_field: Flags
    """Those whose instruments are no better than the line file says: they set the stated uncertainty."""

    def last(self) -> "Assumptions":
        return Assumptions(self.means[-1:], self.deviations[-1:], self.in_field[-1:])


def for_fault(measured: Measurements, delta: float, healthy: Sequence[int] = ()) -> Assumptions:
    """Every combination of errors, with every state that the capacitors may be in."""
    # With a capacitor the current rings below the power frequency, and no phasor is exact.
    channels = _CHANNEL_ERRORS[2 if measured.capacitors else 0 :]
    base = _combined(measured, delta, channels, _SET_ERRORS, _LINE_ERRORS, _COUPLINGS)
    is_faulted = np.array([[phase not in healthy] for phase in range(3)])
    states = [_capacitor_states(measured, index, is_faulted) for index in range(len(measured.capacitors))]
    ringing = _RINGING_SHARE / measured.window_cycles
    means, deviations = [], []
    for chosen in product(*states):
        mean, deviation = np.zeros((2, MOST_CAPACITORS, 3, 2))
        for index, state in enumerate(chosen):
            mean[index], deviation[index] = state[0], np.hypot(state[1], ringing)
        means.append(base.means.copy())
        deviations.append(base.deviations.copy())
        means[-1][:, places.VARISTORS], deviations[-1][:, places.VARISTORS] = mean.ravel(), deviation.ravel()
    return Assumptions(np.vstack(means), np.vstack(deviations), np.tile(base.in_field, len(means)))


def _capacitor_states(measured: Measurements, index: int, is_faulted: Flags) -> list[tuple[Floats, Floats]]:
    """For each, the mean and the deviation (phase, real or imaginary) of its impedance's relative change.

    A varistor that clips at V conducts from the angle β of each half cycle, with cos β = 1 − 2V / (√2 I X).
    That leaves a reactance of X (β − sin β cos β) / π, and a resistance of X sin²β / π.
    """
    capacitor, linear = measured.capacitors[index], np.zeros((3, 2))
    if capacitor.protective_kv is None:
        return [(linear, linear), (is_faulted * np.array(_VARISTOR_MEAN), linear + _VARISTOR_SPREAD)]
    current_a = np.abs(measured.phasors[1, int(index >= measured.section), 1])
    stress = np.maximum(np.sqrt(2) * current_a * capacitor.x_ohm / (1000 * capacitor.protective_kv), 1e-9)
    beta = np.arccos(np.maximum(1 - 2 / stress, -1))
    clipped = np.column_stack([(beta - np.sin(beta) * np.cos(beta)) / np.pi - 1, np.sin(beta) ** 2 / np.pi])
    # An offset can double the first peaks, so it may conduct from half its level on.
    states = [(clipped, (stress[:, None] > 0.5) * np.array(_KNOWN_VARISTOR_SPREAD))]
    if stress.max() > 1:  # its gap may have fired, and bypassed it
        states.append(
            (is_faulted * np.array([-1.0, 0.0]), np.where(is_faulted, 0.05, _VARISTOR_SPREAD[0]) + linear)
        )
    return states


def for_prefault(measured: Measurements, delta: float) -> Assumptions:
    """With no error that a whole set shares beyond its channels' own, which load alone could not show."""
    return _combined(measured, delta, _CHANNEL_ERRORS, _SET_ERRORS[:1], _LINE_ERRORS[1::2], _COUPLINGS[:1])


def _combined(
    measured: Measurements,
    delta: float,
    channel_errors: Sequence[float],
    set_errors: Sequence[float],
    line_errors: Sequence[_LineErrors],
    couplings: Sequence[float],
) -> Assumptions:
    line, rows, in_field = measured.line, [], []
    least_error = min(line.instrument_error_pct / 100, _CHANNEL_ERRORS[-1])
    is_missing = np.array([not line.b1_us_per_km, not line.b0_us_per_km])
    reactors = _REACTOR_ERROR * np.abs(
        measured.reactors_s[:, :2] / measured.totals(measured.parameters)[1][1]
    )
    sizes = [_CAPACITOR_ERRORS[bool(line.capacitors)]] * len(measured.capacitors)
    for channel, of_fault in product(channel_errors, _FAULT_ERRORS):
        noise = np.repeat(_noise(measured, channel, of_fault).ravel(), 2)
        for of_set, of_line, coupling in product(set_errors, line_errors, couplings):
            row = np.zeros(UNKNOWNS)
            row[[places.FRACTION, places.DELTA]] = _FREE
            row[places.PARAMETERS] = of_line.parameters
            row[places.PARAMETERS][2::3] += _UNKNOWN_SUSCEPTANCE * is_missing
            row[places.SHUNTS] = np.hypot(of_line.shunts, reactors).ravel()
            row[places.CAPACITORS][: len(sizes)] = sizes
            row[places.COUPLING] = coupling
            row[places.DRIFT] = channel
            row[places.SET_GAINS] = [max(channel / 2, of_set), max(channel / 2, of_set / 2)] * 4
            row[places.GAINS] = channel
            row[places.NOISE] = noise
            rows.append(row)
            in_field.append(of_fault.transient and channel >= least_error)
    means = np.zeros((len(rows), UNKNOWNS))
    means[:, [places.FRACTION, places.DELTA]] = sum(measured.section_span) / 2, delta
    return Assumptions(means, np.array(rows), np.array(in_field))


def _noise(measured: Measurements, channel_error: float, of_fault: _FaultErrors) -> Floats:
    """Of each phasor, in its standard errors."""
    sizes = np.abs(measured.phasors).max(axis=3, keepdims=True)
    spoilt = np.broadcast_to(of_fault.with_level * channel_error * sizes, measured.errors.shape).copy()
    for index, end in enumerate((measured.line.s, measured.line.r)):
        if of_fault.transient and end.voltage_transformer == "capacitive":
            before, during = measured.phasors[:, index, 0]
            fall_v = (
                np.abs(during - before) if measured.has_prefault else np.abs(measured.phasors[1, :, 0]).max()
            )
            share = _TRANSIENT_SHARE * exp(-measured.window_cycles / _TRANSIENT_CYCLES)
            spoilt[1, index, 0] = np.hypot(spoilt[1, index, 0], share * fall_v)
    deviations: Floats = np.hypot(of_fault.noise, spoilt / measured.errors)
    return deviations
