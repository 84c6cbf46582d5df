"""What the phasors of both ends must satisfy, as a function of all that is not known exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytics.two_ended.line import MOST_CAPACITORS, SeriesCapacitor, TwoEndedLine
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
SHUNTS = slice(91, 95)
"""The zero- and positive-sequence susceptance at S and at R that is not described, as shares of B1."""
CAPACITORS = slice(95, 95 + MOST_CAPACITORS)
"""The relative error of each series capacitor."""
VARISTORS = slice(CAPACITORS.stop, CAPACITORS.stop + 6 * MOST_CAPACITORS)
"""The relative change of each capacitor's impedance in the fault, by phase."""
UNKNOWNS = VARISTORS.stop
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
    window_cycles: float
    """How long after the inception the fault's phasors were taken."""
    capacitors: tuple[SeriesCapacitor, ...] = ()
    """In order from S."""
    section: int = 0
    """How many of them are taken to lie between S and the fault."""

    @property
    def section_span(self) -> tuple[float, float]:
        """The stretch in which the fault is taken to lie, as shares of the line."""
        edges = [0, *(capacitor.at_km / self.line.length_km for capacitor in self.capacitors), 1]
        return edges[self.section], edges[self.section + 1]

    @property
    def reactors_s(self) -> Complexes:
        """The admittance (end, sequence) of the shunt reactors that are described."""
        return np.array(
            [
                1 / (1j * (end.reactor_ohm + np.array([3 * end.neutral_reactor_ohm, 0, 0])))
                if end.reactor_ohm
                else np.zeros(3, complex)
                for end in (self.line.s, self.line.r)
            ]
        )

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


class Circuit:
    """The line with its reactors and capacitors, for each vector of unknowns (cases, UNKNOWNS)."""

    def __init__(self, measured: Measurements, unknowns: Floats, *, in_fault: bool) -> None:
        self.series, self._shunt = measured.totals(measured.parameters * (1 + unknowns[:, PARAMETERS]))
        missing = (
            unknowns[:, SHUNTS].reshape(-1, 2, 2)[..., [0, 1, 1]] * measured.totals(measured.parameters)[1][1]
        )
        self._ends_s = np.moveaxis(measured.reactors_s + missing, 1, 0)
        changes = _complex(unknowns[:, VARISTORS]).reshape(-1, MOST_CAPACITORS, 3) * in_fault
        factors = (1 + unknowns[:, CAPACITORS, None]) * (1 + changes)
        self._capacitors = [
            (capacitor.at_km / measured.line.length_km, -1j * capacitor.x_ohm * factors[:, index])
            for index, capacitor in enumerate(measured.capacitors)
        ]

    def at(
        self, ends: Complexes, fraction: Floats | float, section: int
    ) -> list[tuple[Complexes, Complexes]]:
        """The voltage and current that arrive at a point from S and from R, past `section` capacitors from S.

        `ends` is (end, voltage or current, cases, sequence).
        """
        from_r = [(1 - place, ohm) for place, ohm in reversed(self._capacitors[section:])]
        arrived = []
        for (voltage, measured_a), end_s, capacitors, until in zip(
            ends, self._ends_s, (self._capacitors[:section], from_r), (fraction, 1 - fraction), strict=True
        ):
            state, since = (voltage, measured_a - end_s * voltage), 0.0
            for place, ohm in capacitors:
                voltage_v, current_a = self._along(state, place - since)
                state, since = (voltage_v - (current_a @ TO_PHASES * ohm) @ TO_COMPONENTS, current_a), place
            arrived.append(self._along(state, until - since))
        return arrived

    def _along(
        self, state: tuple[Complexes, Complexes], share: Floats | float
    ) -> tuple[Complexes, Complexes]:
        return propagate(*state, self.series * share, self._shunt * share)


def solve(measured: Measurements, unknowns: Floats, healthy: Sequence[int] = ()) -> Solution:
    """For unknowns of shape (cases, UNKNOWNS), and in each sequence:

    - before the fault, S's voltage and current carried along the whole line are R's;
    - during it, both ends carried to the fault give one voltage, and the fault takes no reactive power
      and no current from the `healthy` phases.
    """
    before, during = np.moveaxis(_corrected(measured, unknowns) @ TO_COMPONENTS, 0, -2)
    steady, faulted = Circuit(measured, unknowns, in_fault=False), Circuit(measured, unknowns, in_fault=True)
    series, near, far = steady.series, unknowns[:, [FRACTION]], 1 - unknowns[:, [FRACTION]]
    (voltage_s, current_s), (voltage_r, current_r) = faulted.at(during, near, measured.section)
    induced = _complex(unknowns[:, COUPLING])[:, 0] * series[:, 0] * (during[0, 1] - during[1, 1])[:, 0] / 2
    voltage_s[:, 0] += induced * near[:, 0]
    voltage_r[:, 0] -= induced * far[:, 0]
    voltage, current = (voltage_s + voltage_r) @ TO_PHASES / 2, (current_s + current_r) @ TO_PHASES
    reactive = np.sum(voltage * current.conj(), axis=1).imag / np.linalg.norm(current, axis=1)
    from_s, from_r = steady.at(before, 1.0, len(measured.capacitors))
    line_ohm = measured.totals(measured.parameters)[0][1]
    gaps = np.hstack([voltage_s - voltage_r, current[:, list(healthy)] * line_ohm])
    earlier = np.hstack([from_s[0] - from_r[0], (from_s[1] + from_r[1]) * line_ohm])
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
