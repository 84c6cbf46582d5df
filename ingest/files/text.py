"""From a file that a person saved to its text."""

import codecs
from pathlib import Path

from analytics.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
"""What Excel writes for "CSV", "CSV (MS-DOS)" and "CSV (Macintosh)" in Portuguese and English."""
_ACCENTED = frozenset("áàâãçéêíóôõúÁÂÃÇÉÊÍÓÔÕÚ")
_SAMPLE_BYTES = 16_384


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
    text = data.decode(_encoding(data), errors="replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.startswith(codecs.BOM_UTF8) or _is_utf8(sample):
        return "utf-8"
    # Ids, numbers and times are ASCII, so a wrong choice here can only leave a header unrecognised.
    return max(_CODE_PAGES, key=lambda page: sum(c in _ACCENTED for c in sample.decode(page, "replace")))


def _is_utf8(sample: bytes) -> bool:
    """A code page's accents are almost never valid UTF-8, so a few stray bytes do not outweigh valid ones."""
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    return 2 * text.count("\ufffd") <= sum(not char.isascii() for char in text)
