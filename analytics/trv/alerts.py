"""The two kinds of `trv_superseded` alert: from the study, and from a real fault."""

from collections.abc import Iterable

from analytics.alerts import Alert
from analytics.trv.clearings import NOTEWORTHY_PROBABILITY, ClearingDuty
from analytics.trv.study import DeviceStudy, Study
from analytics.trv.verdict import Verdict
from analytics.trv.wording import describe_assumed, describe_remedies, describe_verdict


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


def _standing_message(device: DeviceStudy) -> str:
    failed = [duty for duty in device.duties if duty.verdict.superseded]
    causes = "; ".join(
        f"in a {duty.verdict.fault} fault, {describe_verdict(duty.verdict)}" for duty in failed
    )
    sentences = [f"The TRV rating of {device.device} is superseded: {causes}.", *describe_remedies(device)]
    return " ".join([*sentences, *device.notes, describe_assumed(device.assumed)]).strip()


def _incident_message(duty: ClearingDuty, verdict: Verdict) -> str:
    chance = "over 99%" if duty.probability > 0.99 else f"{duty.probability:.0%}"
    return (
        f"{duty.device} cleared a fault of {verdict.fault_ka:.2f} kA past its rating, with probability "
        f"{chance}: {describe_verdict(verdict)}. {describe_assumed(duty.assumed)}"
    ).strip()
