"""A recorder's file as the messages that a meter or a line's end would have sent."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from analytics.errors import InputError, nearest_name
from analytics.events import Event, Reading
from analytics.instants import MILLISECOND_US, from_datetime
from analytics.two_ended.line import LineEnd, MonitoredLine
from analytics.two_ended.reports import End, LineEndReport
from analytics.waveforms.captures import Findings, recording_findings
from analytics.waveforms.channels import PhaseSet, choose_set
from analytics.waveforms.detection import detect_events, steady_start
from analytics.waveforms.recording import Recording
from analytics.waveforms.reference import fits_nominal
from ingest.files.options import FileOptions
from ingest.meters.source import MeterSource
from ingest.pqdif.findings import PqdifOptions, find_in_pqdif
from ingest.pqdif.observations import PqdifFile
from ingest.recordings.comtrade import ReadingOptions, naming
from ingest.recordings.line_ends import find_end
from ingest.recordings.opening import open_file, waveforms_of

_MOST_PQDIF_CHANNELS = 60
_EARLIEST_PQDIF_US = from_datetime(datetime(1990, 1, 1, tzinfo=UTC))


@dataclass(frozen=True, slots=True)
class RecordingMessages:
    messages: tuple[Event | Reading | LineEndReport, ...]
    notes: tuple[str, ...]
    earliest_us: int | None = None
    """The earliest time that is believed, where the format has archives from before 2000."""


def channel_numbers(
    text: str | None, opened: Recording | PqdifFile | None = None, option: str = "--voltage"
) -> tuple[int, ...] | None:
    """A PQDIF file has a channel for each phase's waveform, trend and log, so more may be listed."""
    if text is None:
        return None
    fields = re.split(r"[,;\s]+", text.strip())
    numbers = tuple(int(field) for field in fields if re.fullmatch(r"[0-9]{1,6}", field))
    most = _MOST_PQDIF_CHANNELS if isinstance(opened, PqdifFile) else 3
    if not len(set(numbers)) == len(fields) <= most:
        raise InputError(
            f"{option}: {text[:40]!r} is not up to {most} different channel numbers, such as 5,6,7"
        )
    return numbers


def read_recording_messages(
    path: Path,
    meters: Sequence[MeterSource],
    lines: Sequence[MonitoredLine],
    zone: tzinfo | None,
    options: FileOptions,
) -> RecordingMessages:
    """A meter's events and readings, a line end's reports, or both for a device that is both."""
    opened = open_file(path, ReadingOptions(zone))
    messages: list[Event | Reading | LineEndReport] = []
    notes = list(opened.notes)
    with naming(path):
        known = [*(meter.id for meter in meters), *(name for line in lines for name in line.end_ids)]
        source_id = _source(options.meter, known, (opened.station, path.stem))
        meter = next((one for one in meters if one.id == source_id), None)
        if meter and meter.files:
            options = meter.files.under(options)
        voltage = channel_numbers(options.voltage_channels, opened)
        current = channel_numbers(options.current_channels, opened, "--current")
        if found := find_end(lines, source_id):
            line, end, settings = found
            if isinstance(opened, Recording):
                voltage, current = voltage or settings.voltage, current or settings.current
                settings = settings.model_copy(update={"voltage": voltage, "current": current})
            reports, problems = _end_reports(
                waveforms_of(opened, ReadingOptions(zone)), line.id, end, settings
            )
            if meter is None and not reports:
                raise InputError(problems[0] if problems else "it holds no waveform")
            messages += reports
            notes += (f"nothing is reported for line {line.id}: {problem}" for problem in problems)
        if meter and isinstance(opened, Recording):
            findings = _comtrade_findings(opened, meter, voltage, current)
        elif meter and isinstance(opened, PqdifFile):
            pqdif_options = PqdifOptions(
                zone,
                repeated_hour=options.repeated_hour,
                meter=meter.id,
                nominal_v=(_to_neutral_v(meter), meter.nominal_kv * 1000),
                vt_ratio=meter.nominal_v / meter.base_v,
                prefers_line_voltages=meter.wiring == "delta",
                voltage_numbers=voltage,
                current_numbers=current,
            )
            findings = find_in_pqdif(opened, pqdif_options)
        if meter:
            ahead_us = round(meter.clock_offset_ms * MILLISECOND_US)
            messages += (replace(e.message, start_us=e.message.start_us - ahead_us) for e in findings.events)
            messages += (replace(one, time_us=one.time_us - ahead_us) for one in findings.readings)
            notes += [*findings.notes, *_wiring_notes(findings, meter)]
    earliest_us = _EARLIEST_PQDIF_US if isinstance(opened, PqdifFile) else None
    return RecordingMessages(
        tuple(messages), tuple(f"{path}: {n}" for n in dict.fromkeys(notes)), earliest_us
    )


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


def _end_reports(
    recordings: Sequence[Recording], line_id: str, end: End, settings: LineEnd
) -> tuple[list[LineEndReport], list[str]]:
    from analytics.two_ended.measurement import measure_end

    reports, problems = [], []
    for recording in recordings:
        try:
            reports.append(measure_end(recording, line_id, end, settings))
        except InputError as error:
            problems.append(str(error))
    return reports, problems


def _to_neutral_v(meter: MeterSource) -> float:
    return meter.nominal_kv * 1000 / (2 if meter.is_split_phase else math.sqrt(3))


def _comtrade_findings(
    recording: Recording, meter: MeterSource, voltage: Sequence[int] | None, current: Sequence[int] | None
) -> Findings:
    """Relative to the meter's nominal voltage, as PRODIST asks, if the recording is in its primary volts."""
    voltages = choose_set(recording, "voltage", voltage, "--voltage")
    nominal_v = meter.nominal_kv * 1000 if voltages.line_to_line else _to_neutral_v(meter)
    phases, _ = steady_start(recording, voltages)
    currents: PhaseSet | None = None
    notes = []
    if is_primary := fits_nominal(phases, nominal_v):
        try:
            currents = choose_set(recording, "current", current, "--current")
        except InputError as error:
            if current:
                raise
            if meter.line and any(channel.quantity == "current" for channel in recording.channels):
                notes.append(f"its currents are not kept: {error}")
    else:
        notes.append(
            f"it begins at {max(one.pre_event_v for one in phases):.4g} V where meter {meter.id} has "
            f"{nominal_v:.4g} V, so its values are taken relative to the pre-event voltage"
        )
    as_line_kv = nominal_v / 1000 * (1 if voltages.line_to_line else math.sqrt(3))
    detection = detect_events(recording, voltages, as_line_kv if is_primary else None)
    findings = recording_findings(recording, voltages, detection, currents, meter.id)
    return replace(findings, notes=(*findings.notes, *notes))


def _wiring_notes(findings: Findings, meter: MeterSource) -> list[str]:
    kinds = {event.line_to_line for event in findings.events} or {
        bool(findings.shown and findings.shown.line_to_line)
    }
    if True in kinds and meter.wiring != "delta":
        return [f'its voltages are line to line; to locate, give meter {meter.id} wiring = "delta"']
    if findings.events and False in kinds and meter.wiring == "delta":
        return [f'its voltages seem to be to neutral, and meter {meter.id} has wiring = "delta"']
    return []
