"""A recording as the messages that a meter or a line's end would have sent."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

from analytics.errors import InputError, nearest_name
from analytics.events import Event
from analytics.instants import MILLISECOND_US
from analytics.meter import Meter
from analytics.two_ended.line import MonitoredLine
from analytics.two_ended.reports import LineEndReport
from analytics.waveforms.channels import choose_set
from analytics.waveforms.detection import detect_events, phase_rms
from analytics.waveforms.messages import event_message, with_healthy_phases
from analytics.waveforms.recording import Recording
from ingest.recordings.comtrade import ReadingOptions, naming, read_recording
from ingest.recordings.line_ends import find_end

_NEAR_NOMINAL = 0.25


@dataclass(frozen=True, slots=True)
class RecordingMessages:
    messages: tuple[Event | LineEndReport, ...]
    notes: tuple[str, ...]


def channel_numbers(text: str | None) -> tuple[int, ...] | None:
    """The value of --voltage."""
    if text is None:
        return None
    fields = re.split(r"[,;\s]+", text.strip())
    numbers = tuple(int(field) for field in fields if re.fullmatch(r"[0-9]{1,6}", field))
    if not len(set(numbers)) == len(fields) <= 3:
        raise InputError(
            f"--voltage: {text[:40]!r} is not one to three different channel numbers, such as 5,6,7"
        )
    return numbers


def read_recording_messages(
    path: Path,
    meters: Sequence[Meter],
    lines: Sequence[MonitoredLine],
    zone: tzinfo | None,
    source_id: str | None,
    voltage: str | None = None,
) -> RecordingMessages:
    """A meter's events, a line end's report, or both where `source_id` names a device that is both."""
    numbers = channel_numbers(voltage)
    recording = read_recording(path, ReadingOptions(zone))
    messages: list[Event | LineEndReport] = []
    notes = list(recording.notes)
    with naming(path):
        known = [*(meter.id for meter in meters), *(name for line in lines for name in line.end_ids)]
        source_id = _source(source_id, known, (recording.station, path.stem))
        meter = next((one for one in meters if one.id == source_id), None)
        if found := find_end(lines, source_id):
            from analytics.two_ended.measurement import measure_end

            line, end, settings = found
            settings = settings.model_copy(update={"voltage": numbers or settings.voltage})
            numbers = settings.voltage
            try:
                messages.append(measure_end(recording, line.id, end, settings))
            except InputError as error:
                if meter is None:
                    raise
                notes.append(f"nothing is reported for line {line.id}: {error}")
        if meter:
            of_meter = _meter_events(recording, meter, numbers)
            messages += of_meter.messages
            notes += of_meter.notes
    return RecordingMessages(tuple(messages), tuple(f"{path}: {note}" for note in notes))


def _source(given: str | None, known: Sequence[str], names: Sequence[str]) -> str:
    if given is not None:
        if given not in known:
            raise InputError(
                f'--meter "{given}" is no meter or line end of the site{nearest_name(given, known)}'
            )
        return given
    named = {one for one in known if one.lower() in map(str.lower, names)} or set(known)
    if len(named) != 1:
        raise InputError("say with --meter which meter or line end of the site recorded it")
    return named.pop()


def _meter_events(recording: Recording, meter: Meter, numbers: Sequence[int] | None) -> RecordingMessages:
    """Relative to the meter's nominal voltage, as PRODIST asks, if the recording is in its primary volts."""
    voltages = choose_set(recording, "voltage", numbers, "--voltage")
    nominal_v = meter.nominal_kv * 1000 / (1 if voltages.line_to_line else math.sqrt(3))
    pre_event_v = max(one.pre_event_v for one in phase_rms(recording, voltages))
    is_primary = abs(pre_event_v / nominal_v - 1) < _NEAR_NOMINAL
    detection = detect_events(recording, voltages, meter.nominal_kv if is_primary else None)
    notes = detection.notes
    if not is_primary:
        notes += (
            f"it begins at {pre_event_v:.4g} V where meter {meter.id} has {nominal_v:.4g} V, so its values "
            "are taken relative to the pre-event voltage",
        )
    if voltages.line_to_line and meter.wiring != "delta":
        notes += (f'its voltages are line to line; to locate, give meter {meter.id} wiring = "delta"',)
    ahead_us = round(meter.clock_offset_ms * MILLISECOND_US)
    events = (
        with_healthy_phases(event_message(recording, detection, one, meter.id), detection, one)
        for one in detection.events
    )
    return RecordingMessages(tuple(replace(one, start_us=one.start_us - ahead_us) for one in events), notes)
