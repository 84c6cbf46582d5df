"""Open a recorder's file, whether it is COMTRADE or PQDIF."""

from pathlib import Path

from analytics.errors import InputError
from analytics.waveforms.recording import Recording
from ingest.pqdif.findings import PqdifOptions, pqdif_waveforms
from ingest.pqdif.observations import PqdifFile, read_pqdif
from ingest.pqdif.records import is_pqdif
from ingest.recordings.comtrade import ReadingOptions, naming, parse_recording, read_content, read_recording


def open_file(path: Path, options: ReadingOptions) -> Recording | PqdifFile:
    if path.suffix.lower() in (".cfg", ".dat"):
        return read_recording(path, options)
    return parse_file(str(path), read_content(path), options)


def parse_file(name: str, content: bytes, options: ReadingOptions) -> Recording | PqdifFile:
    if is_pqdif(content) or name.lower().endswith((".pqd", ".pqdif")):
        with naming(name):
            return read_pqdif(content)
    return parse_recording(name, content, options)


def waveforms_of(opened: Recording | PqdifFile, options: ReadingOptions) -> list[Recording]:
    if isinstance(opened, Recording):
        return [opened]
    return pqdif_waveforms(opened, PqdifOptions(options.zone, assumed_zone=options.assumed_zone))


def only_waveform(name: str, opened: Recording | PqdifFile, options: ReadingOptions) -> Recording:
    """For two-ended location, which takes one fault from each end."""
    with naming(name):
        recordings = waveforms_of(opened, options)
        if len(recordings) != 1:
            raise InputError(
                f"it holds {len(recordings)} waveforms, and one is needed; export the fault's alone, "
                "or give the whole file to `sagwatch replay`"
            )
    return recordings[0]
