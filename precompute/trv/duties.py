"""A device under the two standard faults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from analytics.events import PHASES
from analytics.fault_statistics import FaultType
from analytics.trv.envelope import Fault, envelope_for, standard_fault
from analytics.trv.rating import Rating
from analytics.trv.study import Duty
from analytics.trv.verdict import judge
from analytics.trv.waveform import Stress, stress_of, thinned
from precompute.trv.circuits import SHORT_LINE_KEYS, TERMINAL_KEYS, fault_circuit
from precompute.trv.feeders import Feeder
from precompute.trv.transient import Samples, recovery_voltage

_NEAREST_KM = 0.01
_COARSE_PLACES = 28
_FINE_PLACES = 6


@dataclass(frozen=True, slots=True)
class _Solution:
    time_us: Samples
    voltage_kv: Samples
    stress: Stress
    line: str | None = None
    distance_km: float = 0.0


def left_out(feeder: Feeder) -> dict[Fault, str]:
    """The faults that cannot happen at a device, each with the reason."""
    reasons: dict[Fault, str] = {}
    if feeder.phases != PHASES:
        reasons["terminal"] = f"No three-phase terminal fault: its line has only phase {feeder.phases}."
    if not feeder.is_grounded:
        reasons["short-line"] = "No short-line fault: the neutral is not grounded, so little current flows."
    elif _reach_km(feeder) < _NEAREST_KM:
        reasons["short-line"] = "No short-line fault: it feeds no length of line at its own voltage."
    return reasons


def duties_of(rating: Rating, feeder: Feeder) -> tuple[Duty, ...]:
    absent = left_out(feeder)
    solvers = {"terminal": _terminal_duty, "short-line": _short_line_duty}
    return tuple(solve(rating, feeder) for fault, solve in solvers.items() if fault not in absent)


def passing_duties(rating: Rating, feeder: Feeder) -> tuple[Duty, ...] | None:
    """`duties_of` if all pass, else None. It gives up at the first failure, which most trials are."""
    absent = left_out(feeder)
    if "terminal" not in absent and _terminal_duty(rating, feeder).verdict.superseded:
        return None
    if "short-line" not in absent:
        for distance_km in _coarse_km(feeder)[::3]:
            if judge(rating, "short-line", 0, _short_line(rating, feeder, distance_km).stress).superseded:
                return None
    duties = duties_of(rating, feeder)
    return None if any(duty.verdict.superseded for duty in duties) else duties


def _terminal_duty(rating: Rating, feeder: Feeder) -> Duty:
    fault_ka = feeder.source.bolted_ka("LLL", feeder.phase_kv)
    solution = _solve(rating, feeder, "LLL", 0j, fault_ka)
    verdict = judge(rating, "terminal", fault_ka, solution.stress)
    return Duty(verdict, thinned(solution.time_us, solution.voltage_kv), rating.defaults(TERMINAL_KEYS))


def _short_line_duty(rating: Rating, feeder: Feeder) -> Duty:
    """The peak, the rate of rise and the current are each the worst over distance.

    They are worst at different places, so the waveform is of the one that leaves the least margin.
    """
    coarse = [_short_line(rating, feeder, distance_km) for distance_km in _coarse_km(feeder)]
    fine_km = {*_around_worst_km(coarse, _height_kv), *_around_worst_km(coarse, _rate)}
    solutions = coarse + [_short_line(rating, feeder, distance_km) for distance_km in sorted(fine_km)]
    highest, steepest = max(solutions, key=_height_kv), max(solutions, key=_rate)
    peak_kv = max(solution.stress.peak_kv for solution in solutions)
    stress = Stress(peak_kv, _rate(steepest), highest.stress.scaled_peak_kv)
    verdict = judge(rating, "short-line", feeder.source.bolted_ka("LG", feeder.phase_kv), stress)
    shown = steepest if verdict.rrrv_margin_pct <= verdict.peak_margin_pct else highest
    waveform = thinned(shown.time_us, shown.voltage_kv)
    return Duty(verdict, waveform, rating.defaults(SHORT_LINE_KEYS), shown.line, shown.distance_km)


def _around_worst_km(solutions: Sequence[_Solution], severity: Callable[[_Solution], float]) -> list[float]:
    worst = max(range(len(solutions)), key=lambda index: severity(solutions[index]))
    near, *_, far = solutions[max(worst - 1, 0) : worst + 2]
    return [float(km) for km in np.geomspace(near.distance_km, far.distance_km, _FINE_PLACES + 2)[1:-1]]


def _height_kv(solution: _Solution) -> float:
    return solution.stress.scaled_peak_kv or solution.stress.peak_kv


def _rate(solution: _Solution) -> float:
    return solution.stress.rrrv_kv_per_us


def _reach_km(feeder: Feeder) -> float:
    return max((stretch.start_km + stretch.length_km for stretch in feeder.stretches), default=0.0)


def _coarse_km(feeder: Feeder) -> list[float]:
    return [float(km) for km in np.geomspace(_NEAREST_KM, _reach_km(feeder), _COARSE_PLACES)]


def _short_line(rating: Rating, feeder: Feeder, distance_km: float) -> _Solution:
    """A bolted single-phase fault, on whichever line at that distance draws the most current."""
    distance_km = min(distance_km, _reach_km(feeder))
    paths = {
        stretch.line: stretch.impedance_at(distance_km)
        for stretch in feeder.stretches
        if stretch.start_km < distance_km <= stretch.start_km + stretch.length_km
    }
    line = min(paths, key=lambda name: abs(paths[name].self_ohm))
    fault_ka = (feeder.source + paths[line]).bolted_ka("LG", feeder.phase_kv)
    solution = _solve(rating, feeder, "LG", paths[line].self_ohm, fault_ka)
    return replace(solution, line=line, distance_km=distance_km)


def _solve(
    rating: Rating, feeder: Feeder, fault_type: FaultType, line_ohm: complex, fault_ka: float
) -> _Solution:
    circuit = fault_circuit(rating, fault_type, feeder.source, line_ohm, feeder.frequency_hz)
    time_us, voltage_kv = recovery_voltage(circuit, fault_ka)
    envelope = envelope_for(rating, standard_fault(fault_type), fault_ka)
    crest_kv = sqrt(2) * feeder.phase_kv * feeder.source.pole_factor(fault_type)
    return _Solution(time_us, voltage_kv, stress_of(time_us, voltage_kv, envelope).reaching(crest_kv))
