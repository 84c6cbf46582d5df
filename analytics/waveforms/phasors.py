"""Phasors of the fundamental, free of the decaying offset of a fault current."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from analytics.waveforms.recording import Complexes, Floats

_HARMONICS = (3, 5, 7)
_HIGHEST_DEGREE = 7


@dataclass(frozen=True, slots=True, eq=False)
class PhasorFit:
    """Each array has one value a channel."""

    phasors: Complexes
    left: Floats
    """The RMS of what the fit leaves."""
    errors: Floats
    """The standard error of each part of the phasor, if what is left is white noise."""


def fit_phasors(
    time_s: Floats, values: Floats, window_s: tuple[float, float], frequency_hz: float, decaying: bool
) -> PhasorFit:
    """The RMS phasor X of each row of `values` (channels, samples).

    Weighted least squares for x(t) = √2 Re(X e^{jω(t − c)}) + p(t), where c is the window's centre. The
    polynomial p takes up offsets of any time constant, and the weights taper to the window's edges so that
    travelling waves do not leak in. The fit is linear and the same for every channel, so the line's
    equations hold between the phasors even where the arc changes within the window.
    """
    first_s, last_s = window_s
    inside = (time_s > first_s) & (time_s < last_s)
    from_centre_s = time_s[inside] - (first_s + last_s) / 2
    position = from_centre_s / ((last_s - first_s) / 2)
    cycles = (last_s - first_s) * frequency_hz
    orders = [1, *(order for order in _HARMONICS if 2.5 * order < len(position) / cycles)]
    angles = np.outer(2 * np.pi * frequency_hz * from_centre_s, orders)
    degree = min(int(1.4 * cycles) + 1, _HIGHEST_DEGREE) if decaying else 0
    basis = np.hstack([np.cos(angles), -np.sin(angles), legvander(position, degree)])
    weight = np.cos(np.pi / 2 * position) ** min(cycles / 2, 1)
    estimator = np.linalg.pinv(basis * weight[:, None]) * weight
    fundamental = (estimator[0] + 1j * estimator[len(orders)]) / np.sqrt(2)
    residual = (values[:, inside] - values[:, inside] @ estimator.T @ basis.T) * weight
    left = np.sqrt(np.sum(residual**2, axis=1) / np.sum(weight**2))
    free_share = max(1 - 1.5 * basis.shape[1] / len(position), 0.1)
    gain = np.linalg.norm(fundamental) / np.sqrt(2 * free_share)
    return PhasorFit(values[:, inside] @ fundamental, left, left * gain)


def measure_frequency(
    time_s: Floats, voltages: Floats, window_s: tuple[float, float], nominal_hz: float
) -> float:
    """From how far the phasors turn between the window's two halves; nominal under two cycles."""
    first_s, last_s = window_s
    middle_s, frequency_hz = (first_s + last_s) / 2, nominal_hz
    if (last_s - first_s) * nominal_hz < 2:
        return nominal_hz
    for _ in range(3):
        early, late = (
            fit_phasors(time_s, voltages, half, frequency_hz, decaying=False).phasors
            for half in ((first_s, middle_s), (middle_s, last_s))
        )
        radians_per_hz = 2 * np.pi * (middle_s - first_s)
        turn = np.vdot(early, late) * np.exp(-1j * radians_per_hz * frequency_hz)
        frequency_hz += float(np.angle(turn)) / radians_per_hz
    return frequency_hz if abs(frequency_hz / nominal_hz - 1) < 0.1 else nominal_hz
