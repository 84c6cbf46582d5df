"""Verdicts and studies as the JSON that users program against."""

from dataclasses import asdict

from analytics.trv.envelope import Envelope
from analytics.trv.explanation import SCREENING_NOTE, describe_doubt, describe_remedies
from analytics.trv.study import DeviceStudy, Duty, Remedies, Remedy, Study
from analytics.trv.verdict import Comparison, Verdict
from service.outputs.wording.sentences import ENGLISH, Wording


def verdict_document(
    verdict: Verdict, assumed: tuple[str, ...], wording: Wording = ENGLISH
) -> dict[str, object]:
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
        "notes": [wording.say(one) for one in verdict.notes],
        "sides": [_side_document(side) for side in verdict.sides],
        **_doubt_document(verdict, wording),
    }


def study_document(study: Study, waveforms: bool = False, wording: Wording = ENGLISH) -> dict[str, object]:
    """With `waveforms`, each duty also has the points of its waveform and of its envelope's outline."""
    return {
        "network": study.network,
        "duties": [
            _duty_document(each, duty, waveforms, wording) for each in study.devices for duty in each.duties
        ],
        "devices": [_device_document(device, wording) for device in study.devices],
        "not_assessed": [
            {"device": each.device, "reason": wording.say(each.reason)} for each in study.not_assessed
        ],
        "note": wording.say(SCREENING_NOTE),
    }


def _doubt_document(judged: Verdict | DeviceStudy, wording: Wording) -> dict[str, object]:
    doubt = describe_doubt(judged)
    return {
        "flips_at_factor": judged.flips_at_factor,
        "needs_study": judged.needs_study,
        "doubt": doubt and wording.say(doubt),
    }


def _side_document(side: Comparison) -> dict[str, object]:
    return {
        "side": side.side,
        "peak_kv": side.peak_kv,
        "rrrv_kv_per_us": side.rrrv_kv_per_us,
        "envelope": _envelope_document(side.envelope),
        "peak_margin_pct": side.peak_margin_pct,
        "rrrv_margin_pct": side.rrrv_margin_pct,
    }


def _envelope_document(envelope: Envelope) -> dict[str, object]:
    """t3 is where the first segment, drawn on, would reach the peak."""
    shape = {"t3_us": envelope.t1_us * (envelope.peak_kv / envelope.u1_kv)}
    if envelope.has_second_segment:
        shape |= {"u1_kv": envelope.u1_kv, "t1_us": envelope.t1_us, "t2_us": envelope.t2_us}
    return {
        "duty": envelope.duty,
        "peak_kv": envelope.peak_kv,
        "rrrv_kv_per_us": envelope.rrrv_kv_per_us,
        **shape,
    }


def _duty_document(device: DeviceStudy, duty: Duty, waveforms: bool, wording: Wording) -> dict[str, object]:
    document = {
        "device": device.device,
        **verdict_document(duty.verdict, duty.assumed, wording),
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


def _device_document(device: DeviceStudy, wording: Wording) -> dict[str, object]:
    return {
        "device": device.device,
        "superseded": device.superseded,
        "margin_pct": device.margin_pct,
        "remedies": device.remedies and _remedies_document(device, device.remedies, wording),
        "notes": [wording.say(one) for one in device.notes],
        **_doubt_document(device, wording),
    }


def _remedies_document(device: DeviceStudy, remedies: Remedies, wording: Wording) -> dict[str, object]:
    return {
        "interrupting_ka": remedies.interrupting_ka,
        "cell_nf": device.rating.cell_nf,
        "current_alone": _remedy_document(remedies.current_alone),
        "voltage_class": _remedy_document(remedies.voltage_class),
        "capacitors": _remedy_document(remedies.capacitors),
        "combined": _remedy_document(remedies.combined),
        "summary": [wording.say(one) for one in describe_remedies(device)],
    }


def _remedy_document(remedy: Remedy | None) -> dict[str, object] | None:
    return None if remedy is None else asdict(remedy) | {"margin_pct": remedy.margin_pct}
