"""The circuit across an opening pole: sections in series, each from one of its terminals to ground."""

from dataclasses import dataclass
from math import hypot, log, pi, sqrt

from analytics.fault_statistics import FaultType
from analytics.trv.impedance import Impedance
from analytics.trv.rating import Rating

_NANO = 1e-9

TERMINAL_KEYS = ("source_capacitance_nf", "line_capacitance_nf", "amplitude_factor")
SHORT_LINE_KEYS = (*TERMINAL_KEYS, "line_peak_factor", "surge_impedance_ohm")
"""The keys of a rating whose defaults shape each circuit."""


@dataclass(frozen=True, slots=True)
class Section:
    """A resistance and an inductance in series, across a capacitance and a damping conductance.

    With `wave_impedance_ohm`, the inductance is spread along a lossless line that ends in the resistance.
    """

    resistance_ohm: float
    inductance_h: float
    capacitance_f: float
    damping_siemens: float
    wave_impedance_ohm: float | None = None

    @property
    def travel_time_s(self) -> float:
        return self.inductance_h / self.wave_impedance_ohm if self.wave_impedance_ohm else 0.0

    @property
    def period_s(self) -> float:
        """Of its slowest oscillation: exact for a bare line and for a lumped circuit, and close between."""
        return hypot(2 * pi * sqrt(self.inductance_h * self.capacitance_f), 4 * self.travel_time_s)


@dataclass(frozen=True, slots=True)
class Circuit:
    sections: tuple[Section, ...]
    frequency_hz: float


def fault_circuit(
    rating: Rating, fault_type: FaultType, source: Impedance, line_ohm: complex, frequency_hz: float
) -> Circuit:
    """The first pole to clear a fault that is `line_ohm` past the device; 0 is a terminal fault.

    In the ungrounded three-phase fault the current comes back through the two other phases in parallel,
    and the line-side capacitance of all three hangs on the fault.
    """
    omega = 2 * pi * frequency_hz
    source_f = (rating.source_capacitance_nf + rating.source_surge_nf) * _NANO
    line_f = (rating.line_capacitance_nf + rating.line_surge_nf) * _NANO
    if fault_type == "LLL":
        lumps = [(source.positive_ohm, source_f), (source.positive_ohm / 2, 2 * source_f + 3 * line_f)]
    else:
        lumps = [(source.across_pole_ohm(fault_type), source_f)]
    sections = [_lumped(ohm, farads, rating.amplitude_factor, omega) for ohm, farads in lumps]
    if line_ohm.imag > 0:
        sections.append(_line(line_ohm, line_f, rating, omega))
    return Circuit(tuple(sections), frequency_hz)


def _lumped(impedance_ohm: complex, capacitance_f: float, amplitude_factor: float, omega: float) -> Section:
    inductance_h = impedance_ohm.imag / omega
    damping_siemens = _damping_siemens(inductance_h, capacitance_f, amplitude_factor)
    return Section(impedance_ohm.real, inductance_h, capacitance_f, damping_siemens)


def _line(impedance_ohm: complex, capacitance_f: float, rating: Rating, omega: float) -> Section:
    """The standard's line: a sawtooth that rises at Z · di/dt to k times the line's own voltage drop.

    A lossless line has k = 2. One of 2·Z/k, with the conductance across it that brings the two to Z, has the
    standard's slope and peak and the model's inductance. Where capacitors swamp the waves, the
    conductance grows so as to keep k.
    """
    inductance_h = impedance_ohm.imag / omega
    wave_ohm = 2 * rating.surge_impedance_ohm / rating.line_peak_factor
    damping_siemens = max(
        1 / rating.surge_impedance_ohm - 1 / wave_ohm,
        _damping_siemens(inductance_h, capacitance_f, rating.line_peak_factor),
    )
    return Section(impedance_ohm.real, inductance_h, capacitance_f, damping_siemens, wave_ohm)


def _damping_siemens(inductance_h: float, capacitance_f: float, peak_factor: float) -> float:
    """G = 2ζ·√(C/L), with the ζ whose overshoot exp(−πζ/√(1 − ζ²)) is `peak_factor` − 1."""
    decrement = -log(peak_factor - 1)
    return 2 * decrement / hypot(pi, decrement) * sqrt(capacitance_f / inductance_h)
