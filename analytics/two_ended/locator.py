"""Locate a fault from the reports of a line's two ends, or say why it cannot be done."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from analytics.fault_statistics import FaultType
from analytics.instants import SECOND_US
from analytics.location.results import Unlocated
from analytics.notes import Note, note
from analytics.two_ended import published
from analytics.two_ended.adaptive import Fit
from analytics.two_ended.equations import (
    CAPACITORS,
    DELTA,
    FRACTION,
    PARAMETERS,
    REACTANCE,
    SHUNTS,
    Measurements,
    solve,
)
from analytics.two_ended.fault_type import classify
from analytics.two_ended.line import TwoEndedLine
from analytics.two_ended.reports import LineEndReport, Phasors
from analytics.two_ended.screening import reactance_support, screened_fit

TwoEndedMethod: TypeAlias = Literal["adaptive", "johns-jamali", "girgis", "girgis-unsynchronised"]

_PUBLISHED = {
    "johns-jamali": published.johns_jamali,
    "girgis": published.girgis,
    "girgis-unsynchronised": published.girgis_unsynchronised,
}
_PARAMETER_KEYS = (
    "r1_ohm_per_km",
    "x1_ohm_per_km",
    "b1_us_per_km",
    "r0_ohm_per_km",
    "x0_ohm_per_km",
    "b0_us_per_km",
)
_MOST_DISAGREEMENT = 0.1
"""Of the length, between a published method and the adaptive one."""
_DEAD_SHARE = 0.5
_WIDE_UNCERTAINTY = 0.05
_NOTABLE_SHUNT = 0.15
"""Of the line's own susceptance."""
_RELAY_CYCLES = 2.0
"""When phasors that a relay sends are taken to have been measured."""
_LEAST_NOISE = 1e-6


@dataclass(frozen=True, slots=True)
class Correction:
    parameter: str
    given: float | None
    estimated: float
    uncertainty: float

    def as_note(self) -> Note:
        kind = "line_parameter_estimated" if self.given is None else "line_parameter_corrected"
        estimated, uncertainty = float(f"{self.estimated:.4g}"), float(f"{self.uncertainty:.2g}")
        return note(kind, key=self.parameter, estimated=estimated, uncertainty=uncertainty, given=self.given)


@dataclass(frozen=True, slots=True)
class LineFault:
    method: TwoEndedMethod
    distance_km: float
    """From S."""
    uncertainty_km: float
    """Two standard deviations with field instruments, plus a published method's distance from the default."""
    fault_type: FaultType
    phases: str
    current_a: float
    resistance_ohm: float
    clock_offset_ms: float
    """How far R's clock is ahead of S's."""
    window_cycles: float | None
    corrections: tuple[Correction, ...]
    """The parameters that the phasors show to differ from those given."""
    notes: tuple[Note, ...]


def locate_on_line(
    line: TwoEndedLine, s: LineEndReport, r: LineEndReport, method: TwoEndedMethod = "adaptive"
) -> LineFault | Unlocated:
    """Whatever the method, the adaptive fit first decides whether both saw one fault on the line."""
    if s.frequency_hz != r.frequency_hz:
        return Unlocated(note("line_frequencies_differ", s_hz=s.frequency_hz, r_hz=r.frequency_hz))
    windows = _common_windows(s, r)
    fit = screened_fit(_measurements(line, s, r, windows))
    if isinstance(fit, Unlocated):
        return fit
    measured, support = fit.measured, reactance_support(fit)
    if support == "contradicted":
        return Unlocated(note("line_reactance_contradicted", share=round(float(fit.unknowns[REACTANCE]), 2)))
    offset_s, began_together = _clock_offset(s, r, fit)
    solution = solve(measured, fit.unknowns[None])
    voltage, current = solution.fault_voltage[0], solution.fault_current[0]
    fault_type, phases = classify(current)
    resistance_ohm = np.vdot(current, voltage).real / np.vdot(current, current).real
    found = LineFault(
        method="adaptive",
        distance_km=float(np.clip(fit.unknowns[FRACTION], *measured.section_span) * line.length_km),
        uncertainty_km=2 * fit.field_deviation * line.length_km,
        fault_type=fault_type,
        phases=phases,
        current_a=float(np.abs(current).max()),
        resistance_ohm=max(float(resistance_ohm), 0.0) * (2 if fault_type == "LL" else 1),
        clock_offset_ms=offset_s * 1000,
        window_cycles=windows[0].cycles or windows[1].cycles,
        corrections=_corrections(measured, fit),
        notes=_notes(measured, fit, began_together, support == "confirmed"),
    )
    return found if method == "adaptive" else _by_published(method, measured, fit, found)


def _common_windows(s: LineEndReport, r: LineEndReport) -> tuple[Phasors, Phasors]:
    """The longest windows of equal length, or the longest of each where they have none in common."""
    pairs = [pair for pair in product(s.fault, r.fault) if pair[0].cycles == pair[1].cycles]
    return pairs[-1] if pairs else (s.fault[-1], r.fault[-1])


def _measurements(
    line: TwoEndedLine, s: LineEndReport, r: LineEndReport, windows: tuple[Phasors, Phasors]
) -> Measurements:
    before = [end.prefault for end in (s, r) if end.prefault]
    # A line that was dead, or had a pole open, says nothing of itself before the fault.
    has_prefault = len(before) == 2 and all(
        min(map(abs, one.voltage_v)) > _DEAD_SHARE * max(map(abs, one.voltage_v + window.voltage_v))
        for one, window in zip(before, windows, strict=True)
    )
    states = (before if has_prefault else windows, windows)
    phasors = np.array([[(end.voltage_v, end.current_a) for end in state] for state in states], dtype=complex)
    errors = np.array([[end.errors for end in state] for state in states]).reshape(phasors.shape)
    least = _LEAST_NOISE * np.maximum(np.abs(phasors).max(axis=(0, 1, 3), keepdims=True), 1)
    # Off the nominal frequency, phasors turn slowly: bring each pair to one moment.
    deviation_hz = (s.deviation_hz + r.deviation_hz) / 2
    later_s = np.array([at_r.centre_s - at_s.centre_s for at_s, at_r in states])
    phasors[:, 1] *= np.exp(-2j * np.pi * deviation_hz * later_s)[:, None, None]
    phasors[0] *= has_prefault
    cycles = min(window.cycles or _RELAY_CYCLES for window in windows)
    capacitors = tuple(sorted(line.capacitors, key=lambda capacitor: capacitor.at_km))
    errors = np.maximum(errors, least)
    return Measurements(line, s.frequency_hz, deviation_hz, phasors, errors, has_prefault, cycles, capacitors)


def _clock_offset(s: LineEndReport, r: LineEndReport, fit: Fit) -> tuple[float, bool]:
    """The inceptions give the whole cycles, and the fitted angle the rest; and whether the two agree.

    Only in a recording is the inception timed finely enough to disagree.
    """
    omega = 2 * np.pi * s.frequency_hz
    between_s = (r.start_us - s.start_us) / SECOND_US
    rest = float(np.angle(np.exp(1j * (fit.unknowns[DELTA] - omega * between_s))))
    recorded = s.fault[0].cycles and r.fault[0].cycles
    return between_s + rest / omega, not recorded or abs(rest) < np.pi / 2


def _corrections(measured: Measurements, fit: Fit) -> tuple[Correction, ...]:
    shares, deviations = fit.unknowns[PARAMETERS], fit.deviations[PARAMETERS]
    return tuple(
        Correction(key, getattr(measured.line, key), float(value * (1 + share)), float(2 * value * deviation))
        for key, value, share, deviation in zip(
            _PARAMETER_KEYS, measured.parameters, shares, deviations, strict=True
        )
        if value and abs(share) > max(3 * deviation, 0.02)
    )


def _notes(measured: Measurements, fit: Fit, began_together: bool, confirmed: bool) -> tuple[Note, ...]:
    line, notes = measured.line, []
    if not began_together:
        notes.append(note("line_inceptions_differ"))
    if not confirmed:
        notes.append(note("line_reactance_unconfirmed", share=round(float(fit.unknowns[REACTANCE]), 2)))
    if not measured.has_prefault:
        notes.append(note("line_no_prefault"))
    if (shunt := -float(fit.unknowns[SHUNTS][1::2].sum())) > _NOTABLE_SHUNT:
        notes.append(note("line_reactors_estimated", share=round(shunt, 2)))
    if measured.capacitors and not line.capacitors:
        (capacitor,) = measured.capacitors
        x_ohm = round(float(capacitor.x_ohm * (1 + fit.unknowns[CAPACITORS.start])))
        notes.append(note("line_capacitor_estimated", x_ohm=x_ohm, at_km=round(capacitor.at_km)))
    if fit.other_fraction is not None:
        notes.append(note("line_other_place", distance_km=round(fit.other_fraction * line.length_km, 1)))
    elif 2 * fit.field_deviation > _WIDE_UNCERTAINTY:
        notes.append(note("line_wide_uncertainty"))
    if not 2 * fit.deviations[FRACTION] < fit.unknowns[FRACTION] < 1 - 2 * fit.deviations[FRACTION]:
        notes.append(note("line_at_the_end"))
    return tuple(notes)


def _by_published(
    method: TwoEndedMethod, measured: Measurements, fit: Fit, adaptive: LineFault
) -> LineFault | Unlocated:
    line, fault, notes = measured.line, measured.phasors[1].copy(), adaptive.notes
    offset_rad = 2 * np.pi * measured.frequency_hz * adaptive.clock_offset_ms / 1000
    if abs(offset_rad) > min(3 * fit.deviations[DELTA], 0.01):
        fault[1] *= np.exp(1j * fit.unknowns[DELTA])
        if method != "girgis-unsynchronised" and abs(offset_rad) > 1e-3:
            notes += (note("line_clock_moved", method=method, by_ms=round(-adaptive.clock_offset_ms, 3)),)
    formula = _PUBLISHED[method]
    if method == "girgis-unsynchronised" and adaptive.fault_type == "LLL":
        formula = published.girgis
        notes += (note("line_angle_fitted_first"),)
    with np.errstate(all="ignore"):
        distance_km = formula(line, fault)
    if not abs(distance_km - adaptive.distance_km) < _MOST_DISAGREEMENT * line.length_km:
        return Unlocated(note("line_method_finds_no_point", method=method))
    distance_km = min(max(distance_km, 0.0), line.length_km)
    difference_km = abs(distance_km - adaptive.distance_km)
    if difference_km > 0.01 * line.length_km:
        notes += (note("line_default_gives", distance_km=round(adaptive.distance_km, 2)),)
    uncertainty_km = adaptive.uncertainty_km + difference_km
    return replace(
        adaptive,
        method=method,
        distance_km=distance_km,
        uncertainty_km=uncertainty_km,
        corrections=(),
        notes=notes,
    )
