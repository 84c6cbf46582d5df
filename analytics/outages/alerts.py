"""The alert of an outage."""

from collections.abc import Mapping

from analytics.alerts import Alert
from analytics.instants import MINUTE_US
from analytics.notes import Note, note
from analytics.outages.grouping import Outage

_METERS_NAMED = 8


def outage_alert(
    name: str, network: str, outage: Outage, customers: int | None, meter_names: Mapping[str, str]
) -> Alert:
    fault, meters = outage.fault, [meter_names.get(meter, meter) for meter in outage.meters]
    heads = {loss.devices[0] if loss.devices else None for loss in outage.losses}
    feeder = (fault and outage.device and fault.feeder) or (heads.pop() if len(heads) == 1 else None)
    sentences: list[Note | None] = [note("on_feeder", feeder=feeder) if feeder else None]
    if outage.device is not None:
        sentences.append(
            note("locked_out" if outage.is_device_certain else "seems_open", device=outage.device)
        )
    if customers is not None:
        sentences.append(note("customers_behind", count=customers))
    if meters:
        more = [note("and_more", count=len(meters) - _METERS_NAMED)] if meters[_METERS_NAMED:] else []
        sentences.append(note("dark_meters", meters=(*meters[:_METERS_NAMED], *more)))
    if gasped := {loss.name for loss in outage.losses if loss.source == "gasp"}:
        sentences.append(note("last_gasps", count=len(gasped)))
    if outage.end_us is None:
        message = note("outage_going_on", start_us=outage.start_us, details=tuple(sentences))
    else:
        minutes = round((outage.end_us - outage.start_us) / MINUTE_US)
        message = note(
            "outage_over",
            start_us=outage.start_us,
            end_us=outage.end_us,
            minutes=minutes,
            details=tuple(sentences),
        )
    return Alert(
        name,
        network,
        "outage",
        outage.start_us,
        outage.subject,
        message,
        active=outage.end_us is None,
        incident=fault.id if fault else None,
        feeder=feeder,
        outcome="sustained",
        end_us=outage.end_us,
    )
