"""The equations of a transposed line with distributed parameters, in symmetrical components."""

import numpy as np

from analytics.two_ended.line import TwoEndedLine
from analytics.waveforms.recording import Complexes

TO_PHASES = np.exp(-2j * np.pi / 3 * np.outer(np.arange(3), np.arange(3)))
"""`components @ TO_PHASES` gives A, B and C from the zero, positive and negative sequences."""
TO_COMPONENTS = TO_PHASES.conj() / 3


def series_ohm_per_km(line: TwoEndedLine) -> Complexes:
    """Zero, positive and negative sequence."""
    positive = complex(line.r1_ohm_per_km, line.x1_ohm_per_km)
    return np.array([complex(line.r0_ohm_per_km, line.x0_ohm_per_km), positive, positive])


def propagate(
    voltage: Complexes, current: Complexes, series_ohm: Complexes, shunt_s: Complexes
) -> tuple[Complexes, Complexes]:
    """The voltage and onward current after a stretch of line with total impedance Z and admittance Y.

    V' = V cosh θ − Z I sinh θ / θ and I' = I cosh θ − Y V sinh θ / θ, with θ = √(ZY): equation 1 of Castro
    (2016), in a form that also holds for Y = 0. The arguments broadcast.
    """
    theta = np.sqrt(series_ohm * shunt_s)
    cosh, sinhc = np.cosh(theta), np.sinc(1j * theta / np.pi)
    return cosh * voltage - sinhc * series_ohm * current, cosh * current - sinhc * shunt_s * voltage
