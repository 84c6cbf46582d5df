"""Faults on a transmission line, solved in the time domain with none of the locator's code or formulas.

The circuit is a ladder of three-phase π sections between two sources. Its state equations x' = Ax are stepped
exactly by the matrix exponential, so the waveforms have the true decaying offsets and travelling waves.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import expm

# Castro (2016), table 3.
PAPER_LINE = {
    "length_km": 200.0,
    "r1_ohm_per_km": 0.0228129,
    "x1_ohm_per_km": 0.320237,
    "b1_us_per_km": 5.15303,
    "r0_ohm_per_km": 0.313646,
    "x0_ohm_per_km": 1.29995,
    "b0_us_per_km": 3.12177,
}
KINDS = ("AG", "BG", "CG", "AB", "BC", "AC", "ABG", "BCG", "ACG", "ABC")
PEAK_V = 440e3 * np.sqrt(2 / 3)
SOURCE_OHM = ((1.5 + 22j, 3 + 30j), (2.5 + 35j, 5 + 48j))
"""Positive and zero sequence, at S and at R."""
SECTIONS = 20
NOMINAL_OMEGA = 2 * np.pi * 60
INCEPTION_S = 0.1


@dataclass(frozen=True)
class Fault:
    kind: str = "AG"
    distance_km: float = 50.0
    """Below 0 or beyond the line, the fault is on that end's bus, behind its current transformers."""
    resistance_ohm: float = 5.0
    inception_deg: float = 40.0
    load_angle_deg: float = 15.0
    frequency_hz: float = 60.0
    filter_hz: float | None = 360.0
    """Of the recorder's second-order anti-aliasing filter."""
    damping_ohm: float = 900.0
    """Across each source's impedance: the other lines of a substation, which absorb travelling waves."""
    reactor_ohm: float | None = None
    """At each end, inside the current transformers."""
    capacitor_ohm: float | None = None
    capacitor_km: float = 0.0
    """Beyond the line, it is in R's source."""
    varistor_v: float = np.inf
    """The capacitor's voltage is clipped at this."""


def coupled(positive, zero):
    return positive * np.eye(3) + (zero - positive) / 3 * np.ones((3, 3))


def fault_conductance(fault):
    """The resistance is in each faulted phase, but between the two of a line-to-line fault."""
    faulted = np.array([phase in fault.kind for phase in "ABC"], dtype=float)
    if fault.kind.endswith("G"):
        return np.diag(faulted) / fault.resistance_ohm
    star = np.diag(faulted) - np.outer(faulted, faulted) / faulted.sum()
    return star * (2 if len(fault.kind) == 2 else 1) / fault.resistance_ohm


def section_lengths(fault):
    """The lengths of the sections from S to R, and the node of the fault."""
    length = PAPER_LINE["length_km"]
    near = min(max(fault.distance_km, 0), length)
    counts = [int(np.ceil(part / length * SECTIONS)) for part in (near, length - near)]
    return [near / max(counts[0], 1)] * counts[0] + [(length - near) / max(counts[1], 1)] * counts[1], counts[
        0
    ]


def source_phasors(fault):
    sequence = np.exp(-2j * np.pi / 3 * np.arange(3)) * PEAK_V * np.exp(1j * np.radians(fault.inception_deg))
    return 1.02 * sequence, sequence * np.exp(-1j * np.radians(fault.load_angle_deg))


def _capacitor_section(fault, lengths):
    if not fault.capacitor_ohm:
        return None
    return int(np.searchsorted(np.cumsum(lengths), fault.capacitor_km - 1e-6))


def _state_equations(fault, faulted):
    """A, and the 12 rows that give V and I at S and then at R. The last two states are cos ωt and sin ωt."""
    lengths, fault_node = section_lengths(fault)
    nodes, line = len(lengths) + 1, PAPER_LINE
    blocks = 2 * nodes + 1 + 2 * bool(fault.reactor_ohm) + bool(fault.capacitor_ohm)
    size = 3 * blocks + 2
    state = np.eye(size)[:-2].reshape(blocks, 3, size)
    voltage, series, feeding = state[:nodes], state[nodes : 2 * nodes - 1], state[2 * nodes - 1 :]
    capacitor, in_series = state[-1], _capacitor_section(fault, lengths)
    resistance = coupled(line["r1_ohm_per_km"], line["r0_ohm_per_km"])
    inductance = coupled(line["x1_ohm_per_km"], line["x0_ohm_per_km"]) / NOMINAL_OMEGA
    capacitance = coupled(line["b1_us_per_km"], line["b0_us_per_km"]) * 1e-6 / NOMINAL_OMEGA
    slope, into, outputs = np.zeros_like(state), np.zeros_like(voltage), []
    if faulted:
        into[fault_node] -= fault_conductance(fault) @ voltage[fault_node]
    for end, node in enumerate((0, nodes - 1)):
        emf, impedance = source_phasors(fault)[end], coupled(*SOURCE_OHM[end])
        across = np.outer(emf.real, np.eye(size)[-2]) - np.outer(emf.imag, np.eye(size)[-1]) - voltage[node]
        if end and in_series == len(lengths):
            across = across - capacitor
            slope[-1] = NOMINAL_OMEGA * fault.capacitor_ohm * (feeding[end] + across / fault.damping_ohm)
        slope[2 * nodes - 1 + end] = np.linalg.solve(
            impedance.imag / NOMINAL_OMEGA, across - impedance.real @ feeding[end]
        )
        into[node] += feeding[end] + across / fault.damping_ohm
        outputs += [voltage[node], into[node].copy()]
        if fault.reactor_ohm:
            reactor = 2 * nodes + 1 + end
            slope[reactor] = NOMINAL_OMEGA * (voltage[node] / fault.reactor_ohm - state[reactor] / 300)
            into[node] -= state[reactor]
    for section, km in enumerate(lengths):
        drop = voltage[section] - voltage[section + 1] - resistance * km @ series[section]
        if section == in_series:
            drop = drop - capacitor
            slope[-1] = NOMINAL_OMEGA * fault.capacitor_ohm * series[section]
        slope[nodes + section] = np.linalg.solve(inductance * km, drop)
        into[section] -= series[section]
        into[section + 1] += series[section]
    for node, km in enumerate(np.convolve(lengths, [0.5, 0.5])):
        slope[node] = np.linalg.solve(capacitance * km, into[node])
    omega = 2 * np.pi * fault.frequency_hz
    oscillator = np.array([-omega * np.eye(size)[-1], omega * np.eye(size)[-2]])
    return _filtered(np.vstack([*slope, oscillator]), np.vstack(outputs), fault.filter_hz)


def _filtered(matrix, outputs, filter_hz):
    """The same system with a Butterworth filter on each output; its states come first."""
    if filter_hz is None:
        return matrix, outputs
    omega, one, size = 2 * np.pi * filter_hz, np.eye(12), len(matrix)
    whole = np.block(
        [
            [0 * one, omega * one, np.zeros((12, size))],
            [-omega * one, -np.sqrt(2) * omega * one, omega * outputs],
            [np.zeros((size, 24)), matrix],
        ]
    )
    return whole, np.eye(size + 24)[:12]


@cache
def waveforms(fault, first_s=0.0, rate_hz=960, cycles=5.0):
    """(12, samples): Va, Vb, Vc, Ia, Ib and Ic at S and then at R, from `first_s` on."""
    omega = 2 * np.pi * fault.frequency_hz
    time_s = (
        first_s - INCEPTION_S + np.arange(round((INCEPTION_S - first_s + cycles / 60) * rate_hz)) / rate_hz
    )
    healthy, outputs = _state_equations(fault, faulted=False)
    drive = np.array([1, -1j])
    inner = healthy[:-2, :-2]
    steady = np.append(
        np.linalg.solve(1j * omega * np.eye(len(inner)) - inner, healthy[:-2, -2:] @ drive), drive
    )
    samples = np.outer(outputs @ steady, np.exp(1j * omega * time_s)).real
    matrix, outputs = _state_equations(fault, faulted=True)
    during = np.flatnonzero(time_s > 1e-9)
    substeps = 1 if fault.varistor_v == np.inf else 16
    state, step = expm(matrix * time_s[during[0]]) @ steady.real, expm(matrix / rate_hz / substeps)
    for index in during:
        samples[:, index] = outputs @ state
        for _ in range(substeps):
            state = step @ state
            state[-5:-2] = state[-5:-2].clip(-fault.varistor_v, fault.varistor_v)
    return samples
