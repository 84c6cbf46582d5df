"""Read files of any supported kind into messages."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from ingest.files.options import FileOptions
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Message, Rejection


def read_files(
    paths: Iterable[Path], decoder: Decoder, options: FileOptions, now_us: int
) -> Iterator[Message | Rejection]:
    for path in paths:
        for number, line in enumerate(path.read_bytes().splitlines(), 1):
            if line.strip():
                yield from decoder.decode_record(line, now_us, options.meter, f"{path}:{number}")
