"""What `sagwatch record` prints."""

from analytics.instants import to_iso
from analytics.waveforms.channels import PhaseSet
from analytics.waveforms.detection import Detection
from analytics.waveforms.messages import event_message
from analytics.waveforms.recording import Recording
from ingest.meters.native import encode
from service.entry.printing.terminal import print_table
from service.tools.recordings.labels import phase_name


def events_document(
    recording: Recording, voltages: PhaseSet, detection: Detection, meter: str | None
) -> dict[str, object]:
    events = []
    for event in detection.events:
        message = encode(event_message(recording, detection, event, meter or ""))
        if meter is None:
            del message["meter"]
        events.append({**message, "kind": event.kind, "complete": event.complete})
    channels = [
        {
            "phase": one.phase,
            "number": one.channel.number,
            "name": one.channel.name,
            "pre_event_v": round(one.pre_event_v, 3),
            "reference_v": round(one.reference_v, 3),
        }
        for one in detection.phases
    ]
    return {
        "events": events,
        "station": recording.station,
        "start": to_iso(recording.start_us),
        "frequency_hz": recording.frequency_hz,
        "channels": channels,
        "line_to_line": voltages.line_to_line,
        "notes": [*recording.notes, *detection.notes],
    }


def print_events(recording: Recording, voltages: PhaseSet, detection: Detection) -> None:
    print_table(
        f"{recording.station}: {recording.time_s[-1]:.3g} s at {recording.frequency_hz:g} Hz",
        ("Phase", "Channel", "Name", "Pre-event (V)", "Reference (V)"),
        (
            (
                phase_name(one.phase, voltages),
                one.channel.number,
                one.channel.name,
                f"{one.pre_event_v:.1f}",
                f"{one.reference_v:.1f}",
            )
            for one in detection.phases
        ),
    )
    if not detection.events:
        print("No sag or swell.")
        return
    print_table(
        "Events",
        ("Start", "Phase", "Kind", "Voltage (%)", "Duration (ms)"),
        (
            (
                to_iso(round(recording.instant_us(event.start_s), -3)),
                phase_name(event.phase, voltages),
                event.kind,
                f"{100 * event.voltage_pu:.1f}",
                f"{'' if event.complete else 'over '}{event.duration_ms:.0f}",
            )
            for event in detection.events
        ),
    )
