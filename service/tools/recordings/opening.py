"""Open a recording as the options of a command say."""

from contextlib import suppress
from datetime import UTC
from math import sqrt
from pathlib import Path

from analytics.errors import InputError
from analytics.waveforms.captures import Findings, recording_findings
from analytics.waveforms.channels import choose_set
from analytics.waveforms.detection import detect_events
from analytics.waveforms.recording import Recording
from ingest.files.dates import zone_named
from ingest.pqdif.findings import PqdifOptions, find_in_pqdif
from ingest.recordings.comtrade import ReadingOptions, naming
from ingest.recordings.importing import channel_numbers
from ingest.recordings.opening import only_waveform, open_file


def reading_options(timezone: str | None, encoding: str | None) -> ReadingOptions:
    """With no zone from the file or the user, its clock is read as UTC, and its notes say so."""
    zone = zone_named(timezone) if timezone else UTC
    if zone is None:
        raise InputError(f"--timezone: {timezone!r} is not a zone such as America/Fortaleza, UTC or -03:00")
    return ReadingOptions(zone, assumed_zone=not timezone, encoding=encoding)


def open_recording(path: Path, timezone: str | None, encoding: str | None) -> Recording:
    options = reading_options(timezone, encoding)
    return only_waveform(str(path), open_file(path, options), options)


def search_file(
    path: Path, options: ReadingOptions, voltage: str | None, nominal_kv: float | None, from_crossings: bool
) -> Findings:
    """The events of a file that belongs to no site."""
    opened = open_file(path, options)
    numbers = channel_numbers(voltage, opened)
    with naming(path):
        if not isinstance(opened, Recording):
            pqdif_options = PqdifOptions(
                options.zone,
                assumed_zone=options.assumed_zone,
                nominal_v=(nominal_kv * 1000 / sqrt(3), nominal_kv * 1000) if nominal_kv else None,
                voltage_numbers=numbers,
                from_crossings=from_crossings,
            )
            return find_in_pqdif(opened, pqdif_options)
        voltages = choose_set(opened, "voltage", numbers, "--voltage")
        detection = detect_events(opened, voltages, nominal_kv, from_crossings)
    currents = None
    with suppress(InputError):  # they only accompany the trend
        currents = choose_set(opened, "current", None, "")
    return recording_findings(opened, voltages, detection, currents, "")
