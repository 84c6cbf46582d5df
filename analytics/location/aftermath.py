"""What followed a fault, as the likelihood of each way in which it may have been cleared."""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats
from analytics.faults.tables import FaultTables
from analytics.instants import MILLISECOND_US
from analytics.location import uncertainty as u
from analytics.location.field_evidence import LastGasps
from analytics.location.incidents import Incident
from analytics.location.layout import layout_of
from analytics.location.meter_reports import Duration, Reports
from analytics.location.model_learning import ASSUMED_TIMING, DeviceTiming, ModelBelief

ANY_DURATION = 1 / math.log(10 / 0.01)
"""The density of a duration's logarithm where nothing predicts it: from 10 ms to 10 s."""

DOUBT, LOG_FACTOR, LOG_SPREAD = range(3)


class Aftermath(NamedTuple):
    by_outage: Floats
    """(outages,) of the meters that went dark."""
    by_device: Floats
    """(devices,) of the trip messages and the last gasps, when this device opens first or last."""
    by_last_device: Floats
    """(devices,) of a lockout, when this device is the last."""
    temporary: float
    """Of a lockout, when a fast shot cleared the fault."""
    unlisted: Floats
    """(lines + 1,) of all those, and of a clearing by no listed device."""
    timings: Floats
    """(devices, 3) how far each one's settings are trusted, as in `DeviceTiming`."""
    failure: float
    """The chance that the primary device leaves the fault to the next."""
    log_first_s: float
    first_spread: float
    """0 where the duration is not known."""
    log_last_s: float
    last_spread: float
    shots: int
    sign_of_a_fault: float
    """The likelihood of the outages, trips and last gasps where there was no fault."""


def aftermath_of(
    tables: FaultTables, incident: Incident, reports: Reports, alive: frozenset[str], belief: ModelBelief
) -> Aftermath:
    layout, gasps = layout_of(tables), LastGasps.of(tables, incident)
    heard = [reports.meters.get(meter.id) for meter in tables.meters]
    dark = np.array([report is not None and report.dark for report in heard], dtype=np.bool_)
    lit = ~dark & np.array([m.id in reports.meters or m.id in alive for m in tables.meters], dtype=np.bool_)
    cut = tables.response.path_devices.dark
    wrongly_dark, wrongly_lit = dark.sum() - cut[:, dark].sum(axis=1), cut[:, lit].sum(axis=1)
    # Outages that are still to be reported are late together, not each by its own chance.
    late = u.OUTAGE_NOT_YET_REPORTED ** np.minimum(wrongly_lit, 3 if dark.any() else 1)

    trips = [trip for trip in incident.trips if trip.device in layout.device_index]
    locked = [layout.device_index[trip.device] for trip in trips if trip.lockout]
    by_trip = np.full(len(tables.devices), u.WRONG_METER if trips else 1.0)
    by_trip[[layout.device_index[trip.device] for trip in trips]] = 1.0
    by_lockout = np.full(len(tables.devices), u.OUTAGE_NOT_YET_REPORTED if locked else 1.0)
    by_lockout[locked] = 1.0

    timings = np.where(layout.assumed[:, None], _columns(ASSUMED_TIMING), _columns(DeviceTiming()))
    for name in belief.relays.keys() & layout.device_index.keys():
        timings[layout.device_index[name]] = _columns(belief.relays[name])

    first = reports.first_shot
    if first is None and trips and reports.meters:
        noise_ms = 1000 * u.TRIP_TIME_NOISE_S
        first = Duration(max((trips[0].time_us - incident.start_us) / MILLISECOND_US, noise_ms), noise_ms)
    opened = bool(trips) or dark.any() or gasps.count > 1
    return Aftermath(
        u.WRONG_METER ** np.minimum(wrongly_dark, 3) * late,
        by_trip * gasps.by_device,
        by_lockout,
        u.WRONG_METER if locked else 1.0,
        (u.WRONG_METER if trips else 1.0) * _unlisted(tables, dark, lit) * gasps.unlisted,
        timings,
        max(tables.odds.failure, u.ASSUMED_PRIMARY_FAILURE if layout.assumed.any() else 0.0),
        *_log_duration(first, tables.frequency_hz),
        *_log_duration(reports.last_shot, tables.frequency_hz),
        reports.shots,
        u.WRONG_METER**2 if opened else u.WRONG_METER**gasps.count,
    )


def _columns(timing: DeviceTiming) -> tuple[float, float, float]:
    return timing.doubt, timing.log_factor, timing.log_spread


def _unlisted(tables: FaultTables, dark: Flags, lit: Flags) -> Floats:
    """Whatever opened, the fault is behind it, with the meters that went dark."""
    protected = np.diff(tables.response.path_devices.first) > 0
    if not dark.any():
        return np.where(protected, u.UNLISTED_DEVICE, 1.0)
    buses = ([tables.meters[index].bus or "" for index in np.flatnonzero(some)] for some in (dark, lit))
    behind = np.append(tables.network.supply_tree.lines_behind_an_outage(*buses), not lit.any())
    chance = np.where(protected, u.UNLISTED_DEVICE * u.WRONG_METER, u.UNLISTED_OUTAGE)
    return chance * np.where(behind, 1.0, u.WRONG_METER)


def _log_duration(duration: Duration | None, frequency_hz: float) -> tuple[float, float]:
    if duration is None:
        return 0.0, 0.0
    spread_ms = math.hypot(duration.spread_ms, 1000 * u.CURRENT_ZERO_CYCLES / frequency_hz)
    return math.log(duration.ms / 1000), math.hypot(u.RELAY_TIME, spread_ms / duration.ms)
