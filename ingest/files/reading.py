"""Read files of any supported kind into messages."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from analytics.errors import InputError
from analytics.events import Reading
from ingest.files.delimited import read_delimited
from ingest.files.json_records import records
from ingest.files.options import FileOptions
from ingest.files.tables import read_tables
from ingest.files.text import decode_text, read_bytes
from ingest.meters.clocks import Clock
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Arrival, Message, Rejection, Unusable, reject
from ingest.meters.payloads import inflated
from ingest.meters.source import NATIVE_FORMAT
from ingest.pqdif.tags import SIGNATURE

MAX_FILE_BYTES = 256 * 2**20

_RECORDING_SUFFIXES = (".cfg", ".cff", ".dat", ".zip", ".pqd", ".pqdif")
_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson", ".gjson")
_JSON_START = re.compile(r"\s*+\[?\s*+\{")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a]")
_STRAY_CONTROLS = 8
_ZIP_MAGIC = b"PK\x03\x04"
_OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"


def read_files(
    paths: Iterable[Path], decoder: Decoder, options: FileOptions, now_us: int
) -> Iterator[Message | Rejection]:
    """A bad line is a rejection. A file that cannot be read as a whole raises `InputError`."""
    end_ids = {end for line in decoder.senders.lines for end in line.end_ids}
    if options.meter is not None and options.meter not in decoder.meters.keys() | end_ids:
        raise InputError(f"--meter: {decoder.unknown_meter(options.meter)}")
    if (meter := decoder.meters.get(options.meter or decoder.only_meter or "")) and meter.files:
        options = meter.files.under(options)
    if options.timezone or options.repeated_hour:
        decoder = decoder.with_local_time(options.timezone, options.repeated_hour)
    for path in paths:
        if path.suffix.lower() in _RECORDING_SUFFIXES:
            yield from _read_recording(path, decoder, options, now_us)
        else:
            yield from _read_file(path, decoder, options, now_us)


def _read_file(
    path: Path, decoder: Decoder, options: FileOptions, now_us: int
) -> Iterable[Message | Rejection]:
    source = str(path)
    try:
        data = inflated(read_bytes(path, MAX_FILE_BYTES), MAX_FILE_BYTES)
    except Unusable as error:
        raise InputError(f"{source}: {error}") from None
    if data.startswith(SIGNATURE):
        return _read_recording(path, decoder, options, now_us)
    meter = options.meter or decoder.only_meter
    own_format = decoder.meters[meter].format if meter in decoder.meters else NATIVE_FORMAT
    if data.startswith(_OLD_OFFICE_MAGIC):
        raise InputError(
            f"{source}: an old (XLS) or password-protected workbook; save it as plain XLSX or CSV"
        )
    if data.startswith(_ZIP_MAGIC):
        from ingest.files.workbooks import read_workbook

        return read_tables(source, read_workbook(source, data, options.sheet), decoder, options, now_us)
    if path.suffix.lower() == ".cbor":
        if meter is None or own_format != "pqopen":
            raise InputError(f'{source}: a CBOR backlog needs --meter with a meter of format "pqopen"')
        return decoder.decode_own_format(meter, source, data, Arrival(now_us, "file"))
    text = options.written_part(decode_text(data))
    if _JSON_START.match(text) or set(map(str.lower, path.suffixes[-2:])) & set(_JSON_SUFFIXES):
        if not text.strip():
            options.remark(f"{source}: the file is empty")
        whole_lists = own_format != NATIVE_FORMAT and '"voltage_pu"' not in text
        return (
            item
            for number, record in records(text, whole_lists)
            for item in decoder.decode_record(record.encode(), now_us, meter, f"{source}:{number}")
        )
    if len(_CONTROL.findall(text[:1024])) > _STRAY_CONTROLS:
        raise InputError(f"{source}: not a JSON Lines, CSV, XLSX, COMTRADE or PQDIF file")
    return read_tables(source, [read_delimited(source, text, options)], decoder, options, now_us)


def _read_recording(
    path: Path, decoder: Decoder, options: FileOptions, now_us: int
) -> Iterator[Message | Rejection]:
    from ingest.recordings.importing import read_recording_messages

    site = decoder.senders
    clock = decoder.clocks.get(options.meter or "")
    recording = read_recording_messages(
        path, site.meters, site.lines, clock.zone if clock else site.zone, options
    )
    for note in recording.notes:
        options.remark(note)
    for message in recording.messages:
        time_us = message.time_us if isinstance(message, Reading) else message.start_us
        try:
            if not (recording.earliest_us and recording.earliest_us <= time_us <= now_us):
                Clock(None).corrected(time_us, now_us)
        except Unusable as error:
            yield reject(error, str(path), b"", from_file=True)
        else:
            yield message
