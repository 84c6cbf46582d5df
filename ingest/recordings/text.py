"""The text of COMTRADE files, which seldom say how they are encoded."""

import re

from analytics.encodings import decoded
from analytics.errors import InputError

_PADDING = " \t\x1a\x00"


def decode(content: bytes, encoding: str | None = None) -> str:
    """Only names depend on the code page, so a wrong guess changes no value."""
    try:
        return decoded(content, encoding)
    except (LookupError, UnicodeError):
        raise InputError(f'"{encoding}" is not an encoding; try utf-8, cp1252, cp1251 or gbk') from None


def numbered_lines(text: str, first: int = 1) -> list[tuple[int, str]]:
    """The lines that are not blank, without padding, each with its number."""
    lines = re.sub(r"\r+\n?", "\n", text).split("\n") if "\n" in text else text.split("\r")
    stripped = (line.strip(_PADDING) for line in lines)
    return [(number, line) for number, line in enumerate(stripped, first) if line]
