"""The two kinds of `trv_superseded` alert: from the study, and from a real fault."""

from collections.abc import Iterable

from analytics.alerts import Alert
from analytics.notes import Note, note
from analytics.trv.clearings import NOTEWORTHY_PROBABILITY, ClearingDuty
from analytics.trv.explanation import describe_assumed, describe_doubt, describe_remedies, describe_verdict
from analytics.trv.study import DeviceStudy, Study
from analytics.trv.verdict import Verdict


def standing_alerts(study: Study, start_us: int) -> list[Alert]:
    """One for each device that the study fails. Its id stays the same for as long as the device does."""
    return [
        Alert(
            id=f"{study.network}-trv-{device.device}",
            network=study.network,
            kind="trv_superseded",
            start_us=start_us,
            subject=device.device,
            message=_standing_message(device),
        )
        for device in study.devices
        if device.superseded
    ]


def incident_alerts(network: str, duties: Iterable[ClearingDuty]) -> list[Alert]:
    """One for each device that may well have cleared the fault past its rating."""
    return [
        Alert(
            id=f"{duty.incident}-trv-{duty.device}",
            network=network,
            kind="trv_superseded",
            start_us=duty.start_us,
            subject=duty.device,
            message=_incident_message(duty, duty.exceeding),
            incident=duty.incident,
            probability=duty.probability,
        )
        for duty in duties
        if duty.exceeding is not None and duty.probability >= NOTEWORTHY_PROBABILITY
    ]


def _standing_message(device: DeviceStudy) -> Note:
    causes = tuple(
        note(
            "trv_in_fault",
            fault=note(f"trv_fault_{duty.verdict.fault}"),
            verdict=describe_verdict(duty.verdict),
        )
        for duty in device.duties
        if duty.verdict.superseded
    )
    details = (
        describe_doubt(device),
        *describe_remedies(device),
        *device.notes,
        describe_assumed(device.assumed),
    )
    return note("trv_study_failed", device=device.device, causes=causes, details=details)


def _incident_message(duty: ClearingDuty, verdict: Verdict) -> Note:
    return note(
        "trv_clearing_past_current" if "current" in verdict.causes else "trv_clearing_past_voltage",
        device=duty.device,
        fault_ka=round(verdict.fault_ka, 2),
        probability=round(duty.probability, 3),
        verdict=describe_verdict(verdict),
        details=(describe_doubt(verdict), describe_assumed(duty.assumed)),
    )
