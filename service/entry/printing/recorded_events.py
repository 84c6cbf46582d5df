"""What `sagwatch record` prints."""

from dataclasses import replace

from analytics.instants import to_iso
from analytics.waveforms.captures import Findings
from ingest.meters.native import encode
from service.entry.printing.terminal import print_table
from service.tools.recordings.labels import phase_name

_DAY_S = 86_400


def events_document(findings: Findings, meter: str | None) -> dict[str, object]:
    events = []
    for event in findings.events:
        message = encode(replace(event.own_phase_message(), meter=meter or ""))
        if meter is None:
            del message["meter"]
        events.append({**message, "kind": event.kind, "complete": event.complete})
    shown = findings.shown
    channels = [
        {
            "phase": one.phase,
            "number": one.channel.number,
            "name": one.channel.name,
            "pre_event_v": round(one.pre_event_v, 3),
            "reference_v": round(one.reference_v, 3),
        }
        for one in (shown.detection.phases if shown else ())
    ]
    return {
        "events": events,
        "station": findings.station,
        "start": to_iso(findings.start_us),
        "frequency_hz": shown and shown.frequency_hz,
        "channels": channels,
        "line_to_line": shown.line_to_line if shown else any(one.line_to_line for one in findings.events),
        "readings": len(findings.readings),
        "notes": list(findings.notes),
    }


def print_events(findings: Findings) -> None:
    length_s, shown = findings.length_s, findings.shown
    length = f"{length_s:.3g} s" if length_s < 1000 else f"{length_s / _DAY_S:.3g} days"
    if shown:
        print_table(
            f"{findings.station}: {length} at {shown.frequency_hz:g} Hz",
            ("Phase", "Channel", "Name", "Pre-event (V)", "Reference (V)"),
            (
                (
                    phase_name(one.phase, shown.line_to_line),
                    one.channel.number,
                    one.channel.name,
                    f"{one.pre_event_v:.1f}",
                    f"{one.reference_v:.1f}",
                )
                for one in shown.detection.phases
            ),
        )
    if findings.events:
        print_table(
            "Events",
            ("Start", "Phase", "Kind", "Voltage (%)", "Duration (ms)"),
            (
                (
                    to_iso(round(event.message.start_us, -3)),
                    "worst" if event.message.worst_only else phase_name(event.phase, event.line_to_line),
                    event.kind,
                    f"{100 * event.voltage_pu:.1f}",
                    f"{'' if event.complete else 'over '}{event.message.duration_ms:.0f}",
                )
                for event in findings.events
            ),
        )
    else:
        print("No sag or swell.")
    if findings.readings:
        print(
            f"Periodic readings: {len(findings.readings)}. `sagwatch import` and `sagwatch report` take them."
        )
