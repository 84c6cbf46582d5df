"""An incident's account as numbers: observations with their spreads, and the odds of each outage."""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from analytics.arrays import Flags, Floats, Indices
from analytics.faults.response import MIDDLE_LOAD
from analytics.faults.tables import FaultTables
from analytics.instants import SECOND_US
from analytics.location import uncertainty as u
from analytics.location.incidents import Incident
from analytics.location.testimony import Account, Testimony

RATIO, VOLTAGE, CURRENT, ANGLE = range(4)
"""The forms of an observation: a voltage over its pre-fault value or in pu, amperes, a jump in degrees."""

ANY_DURATION = 1 / math.log(10 / 0.01)
"""The density of a duration's logarithm where nothing predicts it: from 10 ms to 10 s."""

_Observation: TypeAlias = tuple[int, int, float, float]  # output, form, value, spread

_LEAST_VOLTAGE_FOR_ANGLE_PU = 0.1
_LEAST_FAULT_CURRENT_A = 1.0


class Observations(NamedTuple):
    output: Indices
    form: Indices
    value: Floats
    spread: Floats
    meter: Indices


class Silences(NamedTuple):
    """Phases that stayed within 0.9 to 1.1 pu, as far as is known. Those of one meter are together."""

    output: Indices
    doubt: Floats
    """The chance of the silence even so."""
    unheard: Flags
    """The meter sent nothing at all, which losing its supply would also explain."""


class Aftermath(NamedTuple):
    """The likelihood of what followed the fault, for each way in which it may have been cleared."""

    by_outage: Floats
    """(outages,)"""
    by_device: Floats
    """(devices,) of the trip messages."""
    unlisted: Floats
    """(lines,) of the outages and trips, and of a clearing by no listed device."""
    log_first_s: float
    first_spread: float
    """0 where the duration is not known."""
    log_last_s: float
    last_spread: float
    shots: int


class Evidence(NamedTuple):
    observations: Observations
    silences: Silences
    aftermath: Aftermath


def weigh(tables: FaultTables, incident: Incident, account: Account, alive: frozenset[str]) -> Evidence:
    """A meter that is neither in the account nor alive is no evidence."""
    observed: list[tuple[int, int, float, float, int]] = []
    silent: list[tuple[int, float, bool]] = []
    dark, lit = np.zeros((2, len(tables.meters)), dtype=np.bool_)
    for index, meter in enumerate(tables.meters):
        testimony = account.meters.get(meter.id)
        if testimony is None and meter.id not in alive:
            continue
        dark[index] = testimony is not None and testimony.dark
        lit[index] = not dark[index]
        if testimony is not None:
            observed += ((*row, index) for row in _voltages(tables, index, testimony))
            observed += ((*row, index) for row in _currents(tables, index, testimony))
        silent += _silences(tables, index, testimony)
    output, form, value, spread, meters = np.array(observed, dtype=np.float64).reshape(-1, 5).T.copy()
    quiet, doubt, unheard = np.array(silent, dtype=np.float64).reshape(-1, 3).T.copy()
    return Evidence(
        Observations(output.astype(np.int64), form.astype(np.int64), value, spread, meters.astype(np.int64)),
        Silences(quiet.astype(np.int64), doubt, unheard > 0),
        _aftermath(tables, incident, account, dark, lit),
    )


def _voltages(tables: FaultTables, meter: int, testimony: Testimony) -> Iterator[_Observation]:
    noise_pu = tables.meters[meter].noise_pu or u.VOLTAGE_NOISE_PU
    for sag in testimony.phases():
        if not tables.measured[meter, sag.phase]:
            continue
        form, before = RATIO, noise_pu
        if sag.prefault_pu is None:
            form, before = VOLTAGE, math.hypot(u.VOLTAGE_GAIN, tables.prefault_spread_pu[meter, sag.phase])
        spread = math.hypot(noise_pu, before * sag.ratio, u.DEPTH_ERROR * (1 - sag.ratio))
        yield 3 * meter + sag.phase, form, sag.ratio, spread
        if sag.angle_jump_deg is not None and sag.voltage_pu > _LEAST_VOLTAGE_FOR_ANGLE_PU:
            spread_deg = math.hypot(u.ANGLE_NOISE_DEG, math.degrees(spread / sag.ratio))
            yield 3 * meter + sag.phase, ANGLE, sag.angle_jump_deg, spread_deg


def _currents(tables: FaultTables, meter: int, testimony: Testimony) -> Iterator[_Observation]:
    first = int(tables.response.outputs.current_of_meter[meter])
    if first < 0:
        return
    # A current sent with an outage is the fault's, unless it is the outage's own zero.
    events = testimony.sags + [
        event for event in testimony.merged if max(a or 0.0 for a in event.current_a) > _LEAST_FAULT_CURRENT_A
    ]
    for phase in range(3):
        sent_a = [a for event in events if (a := event.current_a[phase]) is not None]
        if sent_a:
            load_a = abs(tables.response.outputs.unfaulted[MIDDLE_LOAD, first + phase])
            spread = math.hypot(u.CURRENT_NOISE_A, u.CURRENT_GAIN * max(sent_a), u.LOAD_CURRENT * load_a)
            yield first + phase, CURRENT, max(sent_a), spread


def _silences(
    tables: FaultTables, meter: int, testimony: Testimony | None
) -> Iterator[tuple[int, float, bool]]:
    if testimony is not None and (testimony.merged or not (testimony.sags or testimony.late)):
        return
    doubt = u.WRONG_METER if testimony is None else u.UNDECLARED_PHASE
    reported = {sag.phase for sag in testimony.phases()} if testimony else set()
    for phase in range(3):
        if tables.measured[meter, phase] and phase not in reported:
            yield 3 * meter + phase, doubt, testimony is None


def _aftermath(
    tables: FaultTables, incident: Incident, account: Account, dark: Flags, lit: Flags
) -> Aftermath:
    cut = tables.response.posts.dark
    wrongly_dark, wrongly_lit = (dark & ~cut).sum(axis=1), (lit & cut).sum(axis=1)
    # Outages that are still to be reported are late together, not each by its own chance.
    late = u.OUTAGE_NOT_YET_REPORTED ** np.minimum(wrongly_lit, 3 if dark.any() else 1)
    by_outage = u.WRONG_METER ** np.minimum(wrongly_dark, 3) * late

    tripped = {trip.device for trip in incident.trips} & {device for device, _ in tables.devices}
    by_device = np.array([u.WRONG_METER if tripped and d not in tripped else 1.0 for d, _ in tables.devices])
    unclaimed = u.WRONG_METER if tripped else 1.0

    first_s, noise_s = _seconds(account.first_shot_ms), u.DURATION_NOISE_S
    if first_s is None and tripped:
        first_s = max((incident.trips[0].time_us - incident.start_us) / SECOND_US, u.TRIP_TIME_NOISE_S)
        noise_s = u.TRIP_TIME_NOISE_S
    return Aftermath(
        by_outage,
        by_device,
        unclaimed * _unlisted(tables, dark, lit),
        *_log_duration(first_s, noise_s),
        *_log_duration(_seconds(account.last_shot_ms), u.DURATION_NOISE_S),
        account.shots,
    )


def _unlisted(tables: FaultTables, dark: Flags, lit: Flags) -> Floats:
    """Whatever opened, the fault is behind it, with the meters that went dark."""
    protected = np.diff(tables.response.posts.first) > 0
    if not dark.any():
        return np.where(protected, u.UNLISTED_DEVICE, 1.0)
    buses = ([tables.meters[index].bus or "" for index in np.flatnonzero(some)] for some in (dark, lit))
    behind = np.append(tables.network.supply_tree.lines_behind_an_outage(*buses), not lit.any())
    chance = np.where(protected, u.UNLISTED_DEVICE * u.WRONG_METER, u.UNLISTED_OUTAGE)
    return chance * np.where(behind, 1.0, u.WRONG_METER)


def _seconds(duration_ms: float | None) -> float | None:
    return duration_ms / 1000 if duration_ms else None


def _log_duration(seconds: float | None, noise_s: float) -> tuple[float, float]:
    return (0.0, 0.0) if seconds is None else (math.log(seconds), math.hypot(u.RELAY_TIME, noise_s / seconds))
