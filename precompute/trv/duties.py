"""A device under the two standard faults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from analytics.events import PHASES
from analytics.fault_statistics import FaultType
from analytics.notes import Note, note
from analytics.trv.envelope import Fault, standard_fault, supply_envelope, terminal_envelope
from analytics.trv.rating import Rating
from analytics.trv.sensitivity import with_flip
from analytics.trv.study import Duty
from analytics.trv.verdict import Verdict, current_margin_pct, envelopes_for, has_line_side, judge
from analytics.trv.waveform import Stress, stress_of, thinned
from precompute.trv.circuits import SHORT_LINE_KEYS, TERMINAL_KEYS, fault_circuit
from precompute.trv.feeders import Feeder
from precompute.trv.transient import Samples, side_voltages

_NEAREST_KM = 0.01
_COARSE_PLACES = 28
_FINE_PLACES = 6


@dataclass(frozen=True, slots=True)
class _Solution:
    time_us: Samples
    voltage_kv: Samples
    verdict: Verdict
    line: str | None = None
    distance_km: float = 0.0


def left_out(feeder: Feeder) -> dict[Fault, Note]:
    """The faults that cannot happen at a device, each with the reason."""
    reasons: dict[Fault, Note] = {}
    if feeder.phases != PHASES:
        reasons["terminal"] = note("trv_no_terminal_fault", phases=feeder.phases)
    if not feeder.is_grounded:
        reasons["short-line"] = note("trv_not_grounded")
    elif _reach_km(feeder) < _NEAREST_KM:
        reasons["short-line"] = note("trv_feeds_no_line")
    return reasons


def duties_of(rating: Rating, feeder: Feeder) -> tuple[Duty, ...]:
    absent = left_out(feeder)
    return tuple(solve(rating, feeder) for fault, solve in _SOLVERS.items() if fault not in absent)


def with_flip_factor(duty: Duty, rating: Rating, feeder: Feeder) -> Duty:
    """The fault is solved again at each amplitude factor that is tried."""

    def superseded_at(factor: float) -> bool:
        tried = rating.model_copy(update={"amplitude_factor": factor})
        return _SOLVERS[duty.verdict.fault](tried, feeder).verdict.superseded

    return replace(duty, verdict=with_flip(duty.verdict, rating, superseded_at))


def passing_duties(rating: Rating, feeder: Feeder) -> tuple[Duty, ...] | None:
    """`duties_of` if all pass, else None. It gives up at the first failure, which most trials are."""
    absent = left_out(feeder)
    if "terminal" not in absent and _terminal_duty(rating, feeder).verdict.superseded:
        return None
    if "short-line" not in absent:
        for distance_km in _coarse_km(feeder)[::3]:
            if _short_line(rating, feeder, distance_km).verdict.superseded:
                return None
    duties = duties_of(rating, feeder)
    return None if any(duty.verdict.superseded for duty in duties) else duties


def _terminal_duty(rating: Rating, feeder: Feeder) -> Duty:
    solution = _solve(rating, feeder, "LLL", 0j, feeder.source.bolted_ka("LLL", feeder.phase_kv))
    return Duty(
        solution.verdict, thinned(solution.time_us, solution.voltage_kv), rating.defaults(TERMINAL_KEYS)
    )


def _short_line_duty(rating: Rating, feeder: Feeder) -> Duty:
    """Each place is judged at its own current, and the one with the least margin is shown.

    The current is the largest, at the device. Where one envelope judges several places, so are peak and rate.
    """
    coarse = [_short_line(rating, feeder, distance_km) for distance_km in _coarse_km(feeder)]
    fine_km = {*_around_worst_km(coarse, _peak_margin_pct), *_around_worst_km(coarse, _rate_margin_pct)}
    solutions = coarse + [_short_line(rating, feeder, distance_km) for distance_km in sorted(fine_km)]
    worst = min(solutions, key=lambda solution: solution.verdict.voltage_margin_pct)
    alike = [worst] + [
        one
        for one in solutions
        if one.verdict.envelope == worst.verdict.envelope and not (one.verdict.sides or worst.verdict.sides)
    ]
    highest, steepest = min(alike, key=_peak_margin_pct).verdict, min(alike, key=_rate_margin_pct).verdict
    fault_ka = feeder.source.bolted_ka("LG", feeder.phase_kv)
    verdict = replace(
        highest,
        rrrv_kv_per_us=steepest.rrrv_kv_per_us,
        rrrv_margin_pct=steepest.rrrv_margin_pct,
        fault_ka=fault_ka,
        current_margin_pct=current_margin_pct(rating, fault_ka),
    )
    waveform = thinned(worst.time_us, worst.voltage_kv)
    return Duty(verdict, waveform, rating.defaults(SHORT_LINE_KEYS), worst.line, worst.distance_km)


_SOLVERS: dict[Fault, Callable[[Rating, Feeder], Duty]] = {
    "terminal": _terminal_duty,
    "short-line": _short_line_duty,
}


def _around_worst_km(solutions: Sequence[_Solution], margin_pct: Callable[[_Solution], float]) -> list[float]:
    worst = min(range(len(solutions)), key=lambda index: margin_pct(solutions[index]))
    near, *_, far = solutions[max(worst - 1, 0) : worst + 2]
    return [float(km) for km in np.geomspace(near.distance_km, far.distance_km, _FINE_PLACES + 2)[1:-1]]


def _peak_margin_pct(solution: _Solution) -> float:
    return solution.verdict.peak_margin_pct


def _rate_margin_pct(solution: _Solution) -> float:
    return solution.verdict.rrrv_margin_pct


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
    time_us, voltage_kv, stress = solve_stress(rating, feeder, fault_type, line_ohm, fault_ka)
    crest_kv = sqrt(2) * feeder.phase_kv * feeder.source.pole_factor(fault_type)
    fault = standard_fault(fault_type)
    verdict = judge(rating, fault, fault_ka, stress.reaching(crest_kv), feeder.frequency_hz)
    return _Solution(time_us, voltage_kv, verdict)


def solve_stress(
    rating: Rating, feeder: Feeder, fault_type: FaultType, line_ohm: complex, fault_ka: float
) -> tuple[Samples, Samples, Stress]:
    """The times, the voltage across the pole, and its stress for the envelopes of every current."""
    fault, hz = standard_fault(fault_type), feeder.frequency_hz
    time_us, supply_kv, line_kv = side_voltages(
        fault_circuit(rating, fault_type, feeder.source, line_ohm, hz), fault_ka
    )
    # Below T60 no envelope has a second segment.
    at_most = envelopes_for(rating, fault, rating.interrupting_ka or fault_ka, hz, sides_known=True)
    stress = stress_of(time_us, supply_kv + line_kv, [*at_most, terminal_envelope(rating, "T60")])
    if has_line_side(rating, fault):
        sides = stress_of(time_us, supply_kv, [supply_envelope(rating)]), stress_of(time_us, line_kv)
        stress = replace(stress, sides=sides)
    return time_us, supply_kv + line_kv, stress
