"""Open a recording as the options of a command say."""

from datetime import UTC
from pathlib import Path

from analytics.errors import InputError
from analytics.waveforms.recording import Recording
from ingest.files.dates import zone_named
from ingest.recordings.comtrade import ReadingOptions, read_recording


def open_recording(path: Path, timezone: str | None, encoding: str | None) -> Recording:
    """With no zone from the file or the user, its clock is read as UTC, and its notes say so."""
    zone = zone_named(timezone) if timezone else UTC
    if zone is None:
        raise InputError(f"--timezone: {timezone!r} is not a zone such as America/Fortaleza, UTC or -03:00")
    return read_recording(path, ReadingOptions(zone, assumed_zone=not timezone, encoding=encoding))
