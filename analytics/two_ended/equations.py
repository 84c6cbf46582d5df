"""What the phasors of both ends must satisfy, as a function of all that is not known exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytics.two_ended.line import TwoEndedLine
from analytics.two_ended.long_line import TO_COMPONENTS, TO_PHASES, propagate
from analytics.waveforms.recording import Complexes, Floats

# The places in a vector of unknowns. A complex unknown takes two places.
FRACTION = 0
"""Of the line's length, from S to the fault."""
DELTA = 1
"""The angle that turns R's phasors to S's clock."""
PARAMETERS = slice(2, 8)
"""The relative errors of R1, X1, B1, R0, X0 and B0."""
COUPLING = slice(8, 10)
"""The zero-sequence voltage that a parallel line induces, as a share of the line's own drop."""
DRIFT = 10
"""How much further R's clock has turned in the fault than before it."""
SET_GAINS = slice(11, 19)
"""The error that the three instrument transformers of a set share."""
GAINS = slice(19, 43)
"""Each channel's own error."""
NOISE = slice(43, 91)
"""Of each phasor, in its standard errors."""
UNKNOWNS = 91
REACTANCE = PARAMETERS.start + 1

_LIGHT_KM_PER_S = 299_792.458
_OVERHEAD_SPEEDS = np.array([0.75, 0.98])
"""Of zero- and positive-sequence waves on an overhead line, as shares of light's."""


@dataclass(frozen=True, slots=True, eq=False)
class Measurements:
    """Arrays of shape (before or during the fault, end, voltage or current, phase)."""

    line: TwoEndedLine
    frequency_hz: float
    """Nominal."""
    deviation_hz: float
    phasors: Complexes
    errors: Floats
    has_prefault: bool

    @property
    def parameters(self) -> Floats:
        """R1, X1, B1, R0, X0 and B0 per km. A susceptance that is not given is an overhead line's."""
        line = self.line
        wave_numbers = 2 * np.pi * self.frequency_hz / (_OVERHEAD_SPEEDS * _LIGHT_KM_PER_S)
        b0, b1 = 1e6 * wave_numbers**2 / [line.x0_ohm_per_km, line.x1_ohm_per_km]
        positive = [line.r1_ohm_per_km, line.x1_ohm_per_km, line.b1_us_per_km or b1]
        return np.array([*positive, line.r0_ohm_per_km, line.x0_ohm_per_km, line.b0_us_per_km or b0])

    def totals(self, parameters: Floats) -> tuple[Complexes, Complexes]:
        """The whole line's Z and Y by sequence (..., 3), from parameters (..., 6)."""
        per_km = parameters.reshape(*parameters.shape[:-1], 2, 3)[..., [1, 0, 0], :]
        resistance, reactance, susceptance = np.moveaxis(per_km * self.line.length_km, -1, 0)
        j_speed = 1j * (1 + self.deviation_hz / self.frequency_hz)
        return resistance + j_speed * reactance, j_speed * susceptance * 1e-6


@dataclass(frozen=True, slots=True, eq=False)
class Solution:
    """For each vector of unknowns (cases, ...)."""

    prefault_mismatches: Floats
    fault_mismatches: Floats
    """Both are zero where the unknowns are right, and in shares of the largest voltage."""
    fault_voltage: Complexes
    fault_current: Complexes
    """Both by phase."""


def solve(measured: Measurements, unknowns: Floats, healthy: Sequence[int] = ()) -> Solution:
    """For unknowns of shape (cases, UNKNOWNS), and in each sequence:

    - before the fault, S's voltage and current carried along the whole line are R's;
    - during it, both ends carried to the fault give one voltage, and the fault takes no reactive power
      and no current from the `healthy` phases.
    """
    before, during = np.moveaxis(_corrected(measured, unknowns) @ TO_COMPONENTS, 0, -2)
    series, shunt = measured.totals(measured.parameters * (1 + unknowns[:, PARAMETERS]))
    near = unknowns[:, [FRACTION]]
    far = 1 - near
    voltage_s, current_s = propagate(during[0, 0], during[0, 1], series * near, shunt * near)
    voltage_r, current_r = propagate(during[1, 0], during[1, 1], series * far, shunt * far)
    induced = _complex(unknowns[:, COUPLING])[:, 0] * series[:, 0] * (during[0, 1] - during[1, 1])[:, 0] / 2
    voltage_s[:, 0] += induced * near[:, 0]
    voltage_r[:, 0] -= induced * far[:, 0]
    voltage, current = (voltage_s + voltage_r) @ TO_PHASES / 2, (current_s + current_r) @ TO_PHASES
    reactive = np.sum(voltage * current.conj(), axis=1).imag / np.linalg.norm(current, axis=1)
    at_r = propagate(before[0, 0], before[0, 1], series, shunt)
    line_ohm = measured.totals(measured.parameters)[0][1]
    gaps = np.hstack([voltage_s - voltage_r, current[:, list(healthy)] * line_ohm])
    earlier = np.hstack([at_r[0] - before[1, 0], (at_r[1] + before[1, 1]) * line_ohm])
    largest_v = np.abs(measured.phasors[:, :, 0]).max()
    return Solution(
        np.hstack([earlier.real, earlier.imag]) / largest_v,
        np.column_stack([gaps.real, gaps.imag, reactive]) / largest_v,
        voltage,
        current,
    )


def _corrected(measured: Measurements, unknowns: Floats) -> Complexes:
    """The phasors (cases, 2, 2, 2, 3) without the errors in `unknowns`, on S's clock."""
    gains = _complex(unknowns[:, GAINS]).reshape(-1, 1, 2, 2, 3)
    gains = gains + _complex(unknowns[:, SET_GAINS]).reshape(-1, 1, 2, 2, 1)
    noise = _complex(unknowns[:, NOISE]).reshape(-1, 2, 2, 2, 3) * measured.errors
    phasors: Complexes = measured.phasors * (1 + gains) + noise
    phasors[:, :, 1] *= np.exp(1j * unknowns[:, DELTA]).reshape(-1, 1, 1, 1)
    phasors[:, 1, 1] *= np.exp(1j * unknowns[:, DRIFT]).reshape(-1, 1, 1)
    return phasors


def _complex(pairs: Floats) -> Complexes:
    return pairs[:, 0::2] + 1j * pairs[:, 1::2]
