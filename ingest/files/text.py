"""From a file that a person saved to its text."""

from pathlib import Path

from analytics.encodings import decoded
from analytics.errors import InputError


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded as well.
            data = None if path.stat().st_size > limit_bytes else file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if data is None or len(data) > limit_bytes:
        raise InputError(f"{path}: the file is too large: the limit is {limit_bytes // 2**20} MB")
    return data


def decode_text(data: bytes) -> str:
    """The text, with "\\n" for every line end. A damaged character costs only its own line."""
    return decoded(data).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
