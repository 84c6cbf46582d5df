"""The text of COMTRADE files, which seldom say how they are encoded."""

import codecs
import re

from analytics.errors import InputError

_PADDING = " \t\x1a\x00"


def decode(content: bytes, encoding: str | None = None) -> str:
    """Only names depend on the code page, so a wrong guess changes no value."""
    try:
        return content.decode(encoding or _likely_encoding(content), errors="replace").lstrip("\ufeff")
    except (LookupError, UnicodeError):
        raise InputError(f'"{encoding}" is not an encoding; try utf-8, cp1252, cp1251 or gbk') from None


def is_utf16(content: bytes) -> bool:
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return marked or bool(re.match(rb"(?:[^\0]\0){4}|(?:\0[^\0]){4}", content))


def numbered_lines(text: str, first: int = 1) -> list[tuple[int, str]]:
    """The lines that are not blank, without padding, each with its number."""
    lines = re.sub(r"\r+\n?", "\n", text).split("\n") if "\n" in text else text.split("\r")
    stripped = (line.strip(_PADDING) for line in lines)
    return [(number, line) for number, line in enumerate(stripped, first) if line]


def _likely_encoding(content: bytes) -> str:
    if is_utf16(content):
        return "utf-16-be" if content.startswith((codecs.BOM_UTF16_BE, b"\0")) else "utf-16-le"
    if _decodes(content, "utf-8"):
        return "utf-8"
    # Western accents come in ones and twos among plain letters; Chinese and Russian words are long runs.
    if not re.search(rb"[\x80-\xff]{4}", content):
        return "cp1252"
    return "gbk" if _decodes(content, "gbk") else "cp1251"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
