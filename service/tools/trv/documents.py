"""Verdicts and studies as the JSON that users program against."""

from dataclasses import asdict

from analytics.trv.envelope import Envelope
from analytics.trv.explanation import SCREENING_NOTE, describe_remedies
from analytics.trv.study import DeviceStudy, Duty, Remedies, Remedy, Study
from analytics.trv.verdict import Verdict
from service.outputs.wording.sentences import ENGLISH


def verdict_document(verdict: Verdict, assumed: tuple[str, ...]) -> dict[str, object]:
    return {
        "superseded": verdict.superseded,
        "causes": list(verdict.causes),
        "fault": verdict.fault,
        "fault_ka": verdict.fault_ka,
        "peak_kv": verdict.peak_kv,
        "rrrv_kv_per_us": verdict.rrrv_kv_per_us,
        "envelope": _envelope_document(verdict.envelope),
        "margin_pct": verdict.margin_pct,
        "peak_margin_pct": verdict.peak_margin_pct,
        "rrrv_margin_pct": verdict.rrrv_margin_pct,
        "current_margin_pct": verdict.current_margin_pct,
        "assumed": list(assumed),
        "notes": list(verdict.notes),
    }


def study_document(study: Study, waveforms: bool = False) -> dict[str, object]:
    """With `waveforms`, each duty also has the points of its waveform and of its envelope's outline."""
    return {
        "network": study.network,
        "duties": [_duty_document(each, duty, waveforms) for each in study.devices for duty in each.duties],
        "devices": [_device_document(device) for device in study.devices],
        "not_assessed": [asdict(device) for device in study.not_assessed],
        "note": SCREENING_NOTE,
    }


def _envelope_document(envelope: Envelope) -> dict[str, object]:
    shape = {"t3_us": envelope.t1_us}
    if envelope.has_four_parameters:
        shape = {"u1_kv": envelope.u1_kv, "t1_us": envelope.t1_us, "t2_us": envelope.t2_us}
    return {
        "duty": envelope.duty,
        "peak_kv": envelope.peak_kv,
        "rrrv_kv_per_us": envelope.rrrv_kv_per_us,
        **shape,
    }


def _duty_document(device: DeviceStudy, duty: Duty, waveforms: bool) -> dict[str, object]:
    document = {
        "device": device.device,
        **verdict_document(duty.verdict, duty.assumed),
        "line": duty.line,
        "distance_km": duty.distance_km,
    }
    if waveforms:
        envelope = duty.verdict.envelope
        time_us, voltage_kv = envelope.outline(duty.waveform.time_us[-1])
        outline = {"time_us": time_us, "voltage_kv": voltage_kv}
        document["envelope"] = _envelope_document(envelope) | {"outline": outline}
        document["waveform"] = asdict(duty.waveform)
    return document


def _device_document(device: DeviceStudy) -> dict[str, object]:
    return {
        "device": device.device,
        "superseded": device.superseded,
        "margin_pct": device.margin_pct,
        "remedies": device.remedies and _remedies_document(device, device.remedies),
        "notes": list(device.notes),
    }


def _remedies_document(device: DeviceStudy, remedies: Remedies) -> dict[str, object]:
    return {
        "interrupting_ka": remedies.interrupting_ka,
        "cell_nf": device.rating.cell_nf,
        "current_alone": _remedy_document(remedies.current_alone),
        "voltage_class": _remedy_document(remedies.voltage_class),
        "capacitors": _remedy_document(remedies.capacitors),
        "combined": _remedy_document(remedies.combined),
        "summary": [ENGLISH.say(one) for one in describe_remedies(device)],
    }


def _remedy_document(remedy: Remedy | None) -> dict[str, object] | None:
    return None if remedy is None else asdict(remedy) | {"margin_pct": remedy.margin_pct}
