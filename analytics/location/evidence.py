"""An incident's reports as numbers: observations, silences, and the prior of the model's errors."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from analytics.arrays import Flags, Floats, Indices
from analytics.events import PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU
from analytics.faults import response as states
from analytics.faults.response import MIDDLE_LOAD
from analytics.faults.tables import LOAD_VOLTAGES_PU, FaultTables
from analytics.location import uncertainty as u
from analytics.location.aftermath import Aftermath, aftermath_of
from analytics.location.incidents import Incident
from analytics.location.layout import layout_of
from analytics.location.local_network import (
    EXTREME_BIAS,
    LEVEL,
    RESISTANCE,
    SOURCE_VOLTAGE,
    WINDOW_DEPTH,
    direction_of,
    unfaulted_directions,
)
from analytics.location.meter_reports import MeterReport, PhaseSag, Reports, phases_of
from analytics.location.model_learning import ModelBelief
from analytics.location.rms_window import Window, window_for

RATIO, VOLTAGE, CURRENT, ANGLE = range(4)
"""The forms of an observation: a voltage over its pre-fault value or in pu, amperes, a jump in degrees."""

_LEARNED_STATES = (
    states.WEAK_SOURCE,
    states.HIGH_Z0,
    states.LONG_LINES,
    states.WEAK_TRANSFORMERS,
    states.MOTORS,
)
LEARNED = np.array([*map(direction_of, _LEARNED_STATES), EXTREME_BIAS])
"""The unknown of each of the belief's parameters."""
_LOADS = direction_of(states.MORE_LOAD_A) + np.arange(3)

_Observation: TypeAlias = tuple[int, int, int, float, float, bool]
_Silence: TypeAlias = tuple[int, float, float, float, bool, bool]

_DEFAULT_Z0_ERROR = 0.06  # of a change of voltage: the fit finds the size of a missing Z0, but not its X/R
_LEAST_VOLTAGE_FOR_ANGLE_PU = 0.1
_LEAST_FAULT_CURRENT_A = 1.0
_MOST_PREFAULT_MISFIT = 16.0


class Observations(NamedTuple):
    output: Indices
    last_output: Indices
    """The same, but for a meter's worst phase, which is any output from the one to the other."""
    form: Indices
    value: Floats
    spread: Floats
    windowed: Flags
    """It is the extreme of a class A meter's one-cycle RMS."""
    witness: Indices
    """The meter, or after the meters the relay, that reported it."""


class Silences(NamedTuple):
    """Phases of which only a range is known. Those of one meter are together."""

    output: Indices
    low_pu: Floats
    high_pu: Floats
    doubt: Floats
    """The chance of the report though the phase was outside the range."""
    unheard: Flags
    """The meter sent nothing at all, which losing its supply would also explain."""
    windowed: Flags


class Evidence(NamedTuple):
    observations: Observations
    silences: Silences
    aftermath: Aftermath
    measured: Flags
    """(3 · meters,)"""
    relays: Indices
    """The devices that sent their currents."""
    window: Window
    extreme_bias: float
    """The share of the belief's `extreme_bias_pu` that an event of this length has."""
    prior_mean: Floats
    prior_precision: Floats
    """Of the unknowns before the resistance."""


def weigh(
    tables: FaultTables, incident: Incident, reports: Reports, alive: frozenset[str], belief: ModelBelief
) -> Evidence:
    """A meter that is neither in the reports nor alive is no evidence."""
    observed: list[tuple[float, ...]] = []
    silent: list[_Silence] = []
    sags: dict[int, list[PhaseSag]] = {}
    any_class_a = any(report.class_a for report in reports.meters.values())
    for index, meter in enumerate(tables.meters):
        if report := reports.meters.get(meter.id):
            sags[index] = list(report.phases())
            rows = (*_voltages(tables, index, report, sags[index], belief), *_currents(tables, index, report))
            observed += ((*row, index) for row in rows)
            silent += _unreported_phases(tables, index, report, sags[index])
        elif meter.id in alive:
            band = (SAG_BELOW_PU, SWELL_ABOVE_PU, u.WRONG_METER, True, any_class_a)
            silent += ((3 * index + phase, *band) for phase in range(3) if tables.measured[index, phase])
    relays = _relay_currents(tables, incident)
    for number, rows_of_relay in enumerate(relays.values()):
        observed += ((*row, len(tables.meters) + number) for row in rows_of_relay)

    cycles, spread = np.array(reports.first_shot or (1000.0, 1.0)) * tables.frequency_hz / 1000
    kinds = (np.int64, np.int64, np.int64, np.float64, np.float64, np.bool_, np.int64)
    return Evidence(
        Observations(*_columns(observed, kinds)),
        Silences(*_columns(silent, (np.int64, np.float64, np.float64, np.float64, np.bool_, np.bool_))),
        aftermath_of(tables, incident, reports, alive, belief),
        tables.measured.flatten(),
        np.array(list(relays), dtype=np.int64),
        window_for(cycles, spread),
        math.sqrt(math.log(max(2 * cycles - 2, 1)) / math.log(30)),  # the extreme of so many noisy windows
        *_prior(tables, sags, belief),
    )


def _columns(rows: "list[tuple[float, ...]] | list[_Silence]", kinds: tuple[type, ...]) -> Iterator[Any]:
    table = np.array(rows, dtype=np.float64).reshape(-1, len(kinds))
    return (table[:, column].astype(kind) for column, kind in enumerate(kinds))


def _voltages(
    tables: FaultTables, meter: int, report: MeterReport, sags: list[PhaseSag], belief: ModelBelief
) -> Iterator[_Observation]:
    measured = [phase for phase in range(3) if tables.measured[meter, phase]]
    deepest = max((abs(1 - sag.ratio) for sag in sags), default=0.0)
    made_up = _DEFAULT_Z0_ERROR * deepest if "default_z0" in tables.network.assumed else 0.0
    for sag in sags:
        phases = [phase for phase in measured if sag.phase in (phase, None)]
        if not phases:
            continue
        noise_pu = (tables.meters[meter].noise_pu or u.VOLTAGE_NOISE_PU) * belief.noise_scale
        form, before = RATIO, noise_pu
        if sag.prefault_pu is None:
            form, before = VOLTAGE, _prefault_spread_pu(tables, meter, phases[0]) * belief.noise_scale
        depth_error = u.DEPTH_ERROR * belief.noise_scale * (1 - sag.ratio)
        if sag.steady is not None:
            noise_pu *= sag.steady.noise_factor
            depth_error = math.hypot(depth_error, sag.steady.depth_error * deepest)
        elif report.class_a:
            depth_error = math.hypot(depth_error, u.EXTREME_ERROR * deepest)
        spread = math.hypot(noise_pu, before * sag.ratio, depth_error, made_up)
        first, last = 3 * meter + phases[0], 3 * meter + phases[-1]
        yield first, last, form, sag.ratio, spread, report.class_a and sag.steady is None
        if sag.angle_jump_deg is not None and sag.voltage_pu > _LEAST_VOLTAGE_FOR_ANGLE_PU:
            spread_deg = math.hypot(u.ANGLE_NOISE_DEG, math.degrees(spread / sag.ratio))
            yield first, last, ANGLE, sag.angle_jump_deg, spread_deg, False


def _prefault_spread_pu(tables: FaultTables, meter: int, phase: int) -> float:
    return math.hypot(u.VOLTAGE_GAIN, u.LOCAL_LOAD * tables.prefault_spread_pu[meter, phase])


def _currents(tables: FaultTables, meter: int, report: MeterReport) -> Iterator[_Observation]:
    first = int(tables.response.outputs.current_of_meter[meter])
    if first < 0:
        return
    # A current sent with an outage is the fault's, unless it is the outage's own zero.
    events = report.sags + [
        event for event in report.merged if max(a or 0.0 for a in event.current_a) > _LEAST_FAULT_CURRENT_A
    ]
    for phase in range(3):
        sent_a = [a for part in report.steady if (a := part.current_a[phase]) is not None]
        if sent_a := sent_a or [a for event in events if (a := event.current_a[phase]) is not None]:
            load_a = abs(tables.response.outputs.unfaulted[MIDDLE_LOAD, first + phase])
            spread = math.hypot(u.CURRENT_NOISE_A, u.CURRENT_GAIN * max(sent_a), u.LOAD_CURRENT * load_a)
            yield first + phase, first + phase, CURRENT, max(sent_a), spread, False


def _relay_currents(tables: FaultTables, incident: Incident) -> dict[int, list[_Observation]]:
    """Each relay's currents, from the first of its trips that reports any."""
    path_devices, index_of = tables.response.path_devices, layout_of(tables).device_index
    relays: dict[int, list[_Observation]] = {}
    for trip in incident.trips:
        device = index_of.get(trip.device, -1)
        if device in relays or max(a or 0.0 for a in trip.current_a) < _LEAST_FAULT_CURRENT_A:
            continue
        if (own := path_devices.device == device).any():
            load_a = np.abs(path_devices.unfaulted[MIDDLE_LOAD, np.argmax(own), :3]).max()
            first = tables.response.outputs.unfaulted.shape[1] + 3 * len(relays)
            floor_a = math.hypot(u.TRIP_LOAD_CURRENT * load_a, 0.01 * max(a or 0.0 for a in trip.current_a))
            relays[device] = [
                (
                    first + phase,
                    first + phase,
                    CURRENT,
                    a,
                    math.hypot(u.TRIP_CURRENT_GAIN * a, floor_a),
                    False,
                )
                for phase, a in enumerate(trip.current_a)
                if a is not None
            ]
    return relays


def _unreported_phases(
    tables: FaultTables, meter: int, report: MeterReport, sags: list[PhaseSag]
) -> Iterator[_Silence]:
    """A phase with no sag stayed in the band. One that went dark before the others did had sagged."""
    reported = {sag.phase for sag in sags}
    if None in reported or not (report.sags or report.late):
        return
    merged = {phase for event in report.merged for phase in phases_of(event)}
    for phase in range(3):
        if not tables.measured[meter, phase] or phase in reported:
            continue
        doubt = 2 * u.WRONG_METER if PHASES[phase] in report.habits.phases else u.UNDECLARED_PHASE
        if phase not in merged:
            yield 3 * meter + phase, SAG_BELOW_PU, SWELL_ABOVE_PU, doubt, False, report.class_a
        elif len(merged) < 3:
            yield 3 * meter + phase, -1.0, SAG_BELOW_PU, doubt, False, report.class_a


def _prior(
    tables: FaultTables, sags: dict[int, list[PhaseSag]], belief: ModelBelief
) -> tuple[Floats, Floats]:
    mean, covariance = np.zeros(RESISTANCE), np.zeros((RESISTANCE, RESISTANCE))
    covariance[WINDOW_DEPTH, WINDOW_DEPTH] = 1.0
    mean[LEARNED], covariance[np.ix_(LEARNED, LEARNED)] = belief.for_one_fault()
    mean[_LOADS], covariance[_LOADS, _LOADS] = _load_changes(tables, sags)
    operating = [LEVEL, SOURCE_VOLTAGE]
    mean[operating], covariance[np.ix_(operating, operating)] = _operating_point(tables, sags)
    return mean, np.linalg.inv(covariance).astype(np.float64)


def _load_changes(tables: FaultTables, sags: dict[int, list[PhaseSag]]) -> tuple[Floats, Floats]:
    """By phase, the mean and the variance of the share by which the loads' admittance changed.

    A constant-power load draws more as its voltage falls. The loads are taken to have seen any of the
    voltages that the meters did, and a meter's worst phase to be any phase.
    """
    ratio = np.ones((2, len(tables.meters) + 1, 3))
    for meter, own in sags.items():
        for sag in own:
            phase = slice(None) if sag.phase is None else sag.phase
            ratio[0, meter, phase], ratio[1, meter, phase] = sag.voltage_pu, sag.prefault_pu or 1.0
    during, before = np.interp(ratio, LOAD_VOLTAGES_PU, tables.load_admittance)
    change = during / before - 1
    named = all(sag.phase is not None for own in sags.values() for sag in own)
    mean = change.mean(axis=0) * named
    return mean, u.LOAD_CHANGE**2 + (np.abs(change - mean).max(axis=0) / 2) ** 2


def _operating_point(tables: FaultTables, sags: dict[int, list[PhaseSag]]) -> tuple[Floats, Floats]:
    """The mean and the covariance of the load level and the source's voltage, from the pre-fault voltages."""
    precision, pull = np.diag([1.0, u.SOURCE_VOLTAGE_PU**-2]), np.zeros(2)
    rows = [
        (3 * meter + sag.phase, sag.prefault_pu, _prefault_spread_pu(tables, meter, sag.phase))
        for meter, own in sags.items()
        for sag in own
        if sag.prefault_pu is not None and sag.phase is not None and tables.measured[meter, sag.phase]
    ]
    if rows:
        output, value, spread = np.array(rows).T
        by_level, drawn = unfaulted_directions(tables.response)[[LEVEL, -1]][:, output.astype(np.int64)]
        slopes = np.array([(by_level * drawn.conj()).real / np.abs(drawn), np.abs(drawn)]) / spread
        residual = (value - np.abs(drawn)) / spread
        # Voltages that the model misses by far, as with a tap that it has wrong, say less.
        fitted = np.linalg.solve(precision + slopes @ slopes.T, slopes @ residual)
        misfit = max(float(np.mean((residual - fitted @ slopes) ** 2)), 1.0)
        if misfit < _MOST_PREFAULT_MISFIT:
            weight = min(1.0, 6 / len(rows)) / misfit  # their errors are partly shared
            precision, pull = precision + weight * slopes @ slopes.T, weight * slopes @ residual
    covariance = np.linalg.inv(precision)
    return np.clip(covariance @ pull, [-2.5, -0.1], [2.5, 0.1]), covariance
