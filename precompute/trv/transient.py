"""The recovery voltage in the time domain, by current injection.

Opening a pole at current zero is the same as injecting the opposite of the fault current into the network
with its sources shorted. Lumped parts are integrated by the trapezoidal rule and lines by Bergeron's method,
as in ATP (Oliveira 2022, section 3.1). The circuit is linear, so each section is one recursive filter.
"""

from math import ceil, pi, sqrt
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from precompute.trv.circuits import Circuit, Section

Samples: TypeAlias = NDArray[np.float64]

_STEPS_PER_PERIOD = 160
_PERIODS_SOLVED = 2
_PERIODS_TO_SETTLE = 40
_SUM = np.array([1.0, 1.0])
_DIFFERENCE = np.array([1.0, -1.0])


def recovery_voltage(circuit: Circuit, current_ka: float) -> tuple[Samples, Samples]:
    """Microseconds from current zero and kilovolts across the pole, both of shape (n,), for an RMS current.

    It lasts two periods of the slowest section. Each section has its own step, so the times are uneven.
    """
    time_us, supply_kv, line_kv = side_voltages(circuit, current_ka)
    return time_us, supply_kv + line_kv


def side_voltages(circuit: Circuit, current_ka: float) -> tuple[Samples, Samples, Samples]:
    """The times, and how far the supply side and the line side have each moved since current zero."""
    omega = 2 * pi * circuit.frequency_hz
    until_s = _PERIODS_SOLVED * max(section.period_s for section in circuit.sections)
    parts = [_transient(section, omega, until_s) for section in circuit.sections]
    time_s = np.unique(np.concatenate([times[times <= until_s] for times, _ in parts]))
    supply_ohm, line_ohm = np.zeros((2, len(time_s)))
    for section, (times, values) in zip(circuit.sections, parts, strict=True):
        settled = (_impedance_ohm(section, omega) * np.exp(1j * omega * time_s)).imag
        ohms = supply_ohm if section.wave_impedance_ohm is None else line_ohm
        ohms += np.where(time_s <= times[-1], np.interp(time_s, times, values), settled)
    return time_s * 1e6, sqrt(2) * current_ka * supply_ohm, sqrt(2) * current_ka * line_ohm


def _transient(section: Section, omega: float, until_s: float) -> tuple[Samples, Samples]:
    """The times and a section's voltage under a current of sin ωt, until it has settled."""
    step_s = min(section.period_s, 2 * pi / omega) / _STEPS_PER_PERIOD
    if section.wave_impedance_ohm is None:
        above, below = _SUM, section.resistance_ohm * _SUM + 2 * section.inductance_h / step_s * _DIFFERENCE
    else:
        steps = ceil(2 * section.travel_time_s / step_s)
        step_s = 2 * section.travel_time_s / steps
        above, below = _line_admittance(section.wave_impedance_ohm, section.resistance_ohm, steps)
    shunt = section.damping_siemens * _SUM + 2 * section.capacitance_f / step_s * _DIFFERENCE
    until_s = min(until_s, _PERIODS_TO_SETTLE * section.period_s)
    time_s = np.arange(0, until_s + step_s, step_s, dtype=np.float64)
    # The admittance is above/below + shunt/_SUM, each a polynomial in the delay of one step.
    admittance = np.convolve(above, _SUM) + np.convolve(below, shunt)
    return time_s, lfilter(np.convolve(below, _SUM), admittance, np.sin(omega * time_s))


def _line_admittance(wave_ohm: float, end_ohm: float, round_trip_steps: int) -> tuple[Samples, Samples]:
    """Y = (1 − ρ·D) / (Z · (1 + ρ·D)), where D delays by a round trip and ρ is the far end's reflection."""
    now, echo = np.zeros((2, round_trip_steps + 1))
    now[0], echo[-1] = 1.0, (end_ohm - wave_ohm) / (end_ohm + wave_ohm)
    return now - echo, wave_ohm * (now + echo)


def _impedance_ohm(section: Section, omega: float) -> complex:
    """At power frequency, where a line is short."""
    series_ohm = complex(section.resistance_ohm, omega * section.inductance_h)
    return 1 / (1 / series_ohm + complex(section.damping_siemens, omega * section.capacitance_f))
