"""Messages in JSON files: one to a line, or laid out over several, alone or in a list."""

import json
import re
from collections.abc import Iterator

_LIST_START = re.compile(r'\s*(?:\{\s*"events"\s*:\s*)?\[\s*(?=[{\]])')
_SEPARATOR = re.compile(r"[\s,]*")
_SCAN = json.JSONDecoder().raw_decode


def records(text: str, whole_lists: bool) -> Iterator[tuple[int, str]]:
    """Each message's first line and its text. With `whole_lists`, a list is itself a meter's message."""
    opened = None if whole_lists else _LIST_START.match(text)
    first_line = text.lstrip().partition("\n")[0].strip()
    if opened or first_line in ("{", "[", "[{") or not _each_on_its_line(first_line):
        try:
            yield from list(_laid_out(text, opened.end() if opened else 0, opened is not None))
        except (ValueError, RecursionError):
            pass  # line by line, the damage costs the least and is named by its line
        else:
            return
    for number, line in enumerate(text.split("\n"), 1):
        stripped = line.strip().removesuffix(",")
        if stripped not in ("", "[", "]") and not stripped.startswith(("#", "//")):
            yield number, stripped


def _each_on_its_line(first_line: str) -> bool:
    return first_line.endswith(("}", "]")) and "}{" not in first_line and "} {" not in first_line


def _laid_out(text: str, position: int, in_list: bool) -> Iterator[tuple[int, str]]:
    number, counted = 1, 0
    while (position := _skip(text, position)) < len(text):
        if in_list and text[position] == "]":
            json.loads(text)  # whatever follows the list must belong to the same document
            return
        end = _SCAN(text, position)[1]
        number, counted = number + text.count("\n", counted, position), position
        yield number, text[position:end]
        position = end
    if in_list:
        raise ValueError("the list is not closed")


def _skip(text: str, position: int) -> int:
    separator = _SEPARATOR.match(text, position)
    return separator.end() if separator else position
