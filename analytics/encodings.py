"""The encoding of a text file that does not say which it has: a log, a recording's names, or a model."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = ("cp1252", "cp850", "mac_roman")
"""What Excel writes for "CSV", "CSV (MS-DOS)" and "CSV (Macintosh)" in Portuguese and English."""
_ACCENTED = frozenset("áàâãçéêíóôõúäèëîïñòöüÁÂÃÇÉÊÍÓÔÕÚ")
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
_RULER = re.compile(rb"([\x80-\xff])\1{3,}")
_OPENING_BYTES = 64
_SAMPLE_BYTES = 16_384


def decoded(content: bytes, encoding: str | None = None) -> str:
    """The text, without byte-order marks. A damaged character becomes U+FFFD, and costs no other."""
    return content.decode(encoding or likely_encoding(content), errors="replace").replace("\ufeff", "")


def likely_encoding(content: bytes) -> str:
    """Numbers, times and ids are ASCII in every code page, so a wrong guess can spoil only a name."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    opening = content[:_OPENING_BYTES]
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if abs(even - odd) > len(opening) / 3:
        return "utf-16-be" if even > odd else "utf-16-le"
    first = None if content.isascii() else _NOT_ASCII.search(content)
    if first is None:
        return "utf-8"
    sample = content[first.start() : first.start() + _SAMPLE_BYTES]
    # A code page's accents are almost never valid UTF-8, so a few stray bytes do not outweigh valid ones.
    as_utf8 = _opening_text(sample, "utf-8", len(sample) < _SAMPLE_BYTES)
    damaged, accents = as_utf8.count("\ufffd"), sum("\xa0" <= char <= "\xff" for char in as_utf8)
    if damaged <= max(accents, sum(not char.isascii() for char in as_utf8) / 10):
        return "utf-8"
    # Western accents come in ones and twos among plain letters, and Chinese and Russian words in long runs.
    sample = _RULER.sub(b" ", sample)
    runs = [len(run) for run in _NOT_ASCII.findall(sample)]
    if 3 * sum(length for length in runs if length >= 4) > sum(runs):
        return "cp1251" if "\ufffd" in _opening_text(sample, "gbk", False) else "gbk"
    return max(_WESTERN, key=lambda page: sum(char in _ACCENTED for char in sample.decode(page, "replace")))


def _opening_text(sample: bytes, encoding: str, is_whole: bool) -> str:
    """Unless the sample is whole, a character that its end cuts in two is not taken for damage."""
    return codecs.getincrementaldecoder(encoding)("replace").decode(sample, is_whole)
