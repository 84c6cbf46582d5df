"""The methods of Johns and Jamali (1990) and Girgis et al. (1992), as Castro (2016) states them.

Each takes the fault's phasors as an array (end, voltage or current, phase) and returns kilometres from S.
"""

import numpy as np

from analytics.two_ended.line import TwoEndedLine
from analytics.two_ended.long_line import TO_COMPONENTS, TO_PHASES, propagate, series_ohm_per_km
from analytics.waveforms.recording import Complexes

_MOST_STEPS = 50


def johns_jamali(line: TwoEndedLine, fault: Complexes) -> float:
    """D = atanh(−B/A) / γ (equation 3) in the positive sequence, which every type of fault has.

    With R's phasors carried to S as V' and I', B = V' − Vs and A = Z0 (I' + Is).
    """
    components = fault @ TO_COMPONENTS
    # Where the phases turn in the order A, C, B, the positive sequence is the third component.
    positive = 1 + np.abs(components[:, 0, 1:]).sum(axis=0).argmax()
    (voltage_s, current_s), (voltage_r, current_r) = components[..., positive]
    series, shunt = series_ohm_per_km(line)[1], np.array(1e-6j * (line.b1_us_per_km or 0))
    voltage, current = propagate(voltage_r, current_r, series * line.length_km, shunt * line.length_km)
    without_shunt_km = (voltage_s - voltage) / (series * (current_s + current))
    gamma = np.sqrt(series * shunt)
    return float((np.arctanh(gamma * without_shunt_km) / gamma if shunt else without_shunt_km).real)


def girgis(line: TwoEndedLine, fault: Complexes) -> float:
    """D = (M⁺M)⁻¹ M⁺Y (equations 7 to 10), on the series impedance matrix alone."""
    drop_s, drop_r = _drops_per_km(line, fault)
    slope = drop_s + drop_r
    target = fault[0, 0] - fault[1, 0] + line.length_km * drop_r
    return float((np.vdot(slope, target) / np.vdot(slope, slope)).real)


def girgis_unsynchronised(line: TwoEndedLine, fault: Complexes) -> float:
    """Gauss-Newton on D and δ in equation 12, from the synchronised answer. NaN if it does not settle.

    The paper goes on to divide by R's voltage, which a close fault takes to zero; this does not.
    """
    drop_s, drop_r = _drops_per_km(line, fault)
    distance_km, delta = girgis(line, fault), 0.0
    for _ in range(_MOST_STEPS):
        from_r = (fault[1, 0] - (line.length_km - distance_km) * drop_r) * np.exp(1j * delta)
        mismatch = fault[0, 0] - distance_km * drop_s - from_r
        slopes = np.array([drop_s + drop_r * np.exp(1j * delta), 1j * from_r]).T
        step = np.linalg.lstsq(
            np.vstack([slopes.real, slopes.imag]), np.hstack([mismatch.real, mismatch.imag])
        )[0]
        distance_km, delta = distance_km + step[0], delta + step[1]
        if abs(step[0]) < 1e-5 * line.length_km:
            return float(distance_km)
    return float("nan")


def _drops_per_km(line: TwoEndedLine, fault: Complexes) -> Complexes:
    """Z_abc · I of each end."""
    drops: Complexes = (fault[:, 1] @ TO_COMPONENTS * series_ohm_per_km(line)) @ TO_PHASES
    return drops
