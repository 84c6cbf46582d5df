"""The TRV study of a network: every rated device under both faults, and its table for real faults."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from analytics.errors import InputError
from analytics.fault_statistics import TYPE_ODDS, FaultType
from analytics.network_map import AS_DRAWN
from analytics.notes import note
from analytics.placement import misplaced, underrated
from analytics.protection.devices import Device
from analytics.trv.rating import FACTOR_RANGE, Rating
from analytics.trv.standard import HIGH_VOLTAGE, RATED_CURRENTS_KA
from analytics.trv.study import DeviceStudy, DutyTable, NotAssessed, Response
from precompute.network.engines import release
from precompute.network.opendss import compile_model, solve
from precompute.network.switching import apply_switches, give_up_load_flow
from precompute.trv.circuits import SHORT_LINE_KEYS
from precompute.trv.duties import duties_of, left_out, solve_stress, with_flip_factor
from precompute.trv.feeders import Feeder, FeederReader
from precompute.trv.remedies import remedies_for

_TABLE_REACTANCES_OHM = (0.0, *np.geomspace(0.01, 300, 160).tolist())


def study_devices(
    model: Path, devices: Sequence[Device], switches: Mapping[str, bool] = AS_DRAWN
) -> list[DeviceStudy | NotAssessed]:
    """One result for each of `devices` that has a rating."""
    feeders = read_feeders(model, devices, switches)
    return [
        study_device(device.id, device.rating, feeders[device.id])
        if device.id in feeders
        else NotAssessed(device.id, note("trv_line_dead"))
        for device in devices
        if device.rating
    ]


def read_feeders(
    model: Path, devices: Sequence[Device], switches: Mapping[str, bool] = AS_DRAWN
) -> dict[str, Feeder]:
    """A device has none on a dead line, or where the model gives it no inductive source."""
    engine = compile_model(model)
    try:
        network = apply_switches(engine, switches)
        if problems := misplaced(network, (), devices) + underrated(network, devices):
            raise InputError(*map(str, problems))
        try:
            solve(engine, str(model))
        except InputError:
            give_up_load_flow(engine)
            solve(engine, str(model))
        reader = FeederReader(engine, network)
        live = (device for device in devices if device.line not in network.dead_lines)
        return {device.id: feeder for device in live if (feeder := reader.read(device))}
    finally:
        release(engine)


def study_device(device: str, rating: Rating, feeder: Feeder) -> DeviceStudy | NotAssessed:
    duties, notes = duties_of(rating, feeder), tuple(left_out(feeder).values())
    if not duties:
        return NotAssessed(device, note("trv_no_fault_applies", reasons=notes))
    if max(duty.verdict.fault_ka for duty in duties) > RATED_CURRENTS_KA[-1]:
        notes += (note("trv_infinite_bus"),)
    if rating.envelope is None and rating.voltage_kv in HIGH_VOLTAGE:
        notes += (note("trv_ungrounded_is_harder"),)
    duties = tuple(with_flip_factor(duty, rating, feeder) for duty in duties)
    superseded = any(duty.verdict.superseded for duty in duties)
    remedies = remedies_for(rating, feeder, duties) if superseded else None
    return DeviceStudy(device, rating, duties, remedies, _duty_table(rating, feeder), notes)


def _duty_table(rating: Rating, feeder: Feeder) -> DutyTable:
    per_km = {}
    for stretch in feeder.stretches:
        middle_km = stretch.start_km + stretch.length_km / 2
        per_km[stretch.line] = (stretch.before + stretch.own * 0.5) * (1 / middle_km if middle_km else 0)
    responses = {
        fault_type: {
            factor: _response(rating, feeder, fault_type, factor)
            for factor in (*FACTOR_RANGE, rating.amplitude_factor)
        }
        for fault_type in TYPE_ODDS
        if feeder.source.across_pole_ohm(fault_type).imag > 0 and (fault_type != "LG" or feeder.is_grounded)
    }
    return DutyTable(
        feeder.phase_kv,
        feeder.frequency_hz,
        feeder.source,
        per_km,
        responses,
        rating.defaults(SHORT_LINE_KEYS),
    )


def _response(rating: Rating, feeder: Feeder, fault_type: FaultType, factor: float) -> Response:
    """The circuit is linear, so 1 kA serves for every current. Resistance counts through the current.

    Another factor than the rating's own only serves to find where a verdict flips, so it gets fewer points.
    """
    reactances_ohm = _TABLE_REACTANCES_OHM[:: 1 if factor == rating.amplitude_factor else 4]
    tried = rating.model_copy(update={"amplitude_factor": factor})
    solved = (solve_stress(tried, feeder, fault_type, complex(0, ohm), 1.0) for ohm in reactances_ohm)
    return Response(reactances_ohm, tuple(stress for _, _, stress in solved))
