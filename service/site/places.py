"""Where in a TOML file each table and key is. `tomllib` keeps no line numbers."""

import re
import tomllib
from dataclasses import dataclass
from typing import TypeAlias

Place: TypeAlias = tuple[str | int, ...]
"""The keys and list positions that lead to a value, such as ("meters", 2, "bus")."""

_NAME = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_KEY = rf"{_NAME}(?:\s*\.\s*{_NAME})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_KEY})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_KEY})\s*=")
_INLINE_ITEM = re.compile(r"\s*\{")


@dataclass(frozen=True, slots=True)
class Problem:
    place: Place
    text: str


def _names(key: str) -> Place:
    try:
        value: object = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:
        return (key,)
    names: list[str] = []
    while isinstance(value, dict):
        ((name, value),) = value.items()
        names.append(name)
    return tuple(names)


def index_lines(text: str) -> dict[Place, int]:
    """The line, from 1, of each header, each key, and each inline table that starts a line of a list."""
    lines: dict[Place, int] = {}
    lengths: dict[Place, int] = {}
    table: Place = ()
    last_key: Place = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            *parents, name = _names(header[2])
            table = ()
            for parent in parents:
                table += (parent,)
                table += (lengths[table] - 1,) if table in lengths else ()
            place = table = _next_item((*table, name), lengths) if header[1] == "[[" else (*table, name)
        elif assignment := _ASSIGNMENT.match(line):
            place = last_key = table + _names(assignment[1])
        elif _INLINE_ITEM.match(line):
            place = _next_item(last_key, lengths)
        else:
            continue
        for length in range(1, len(place) + 1):
            lines.setdefault(place[:length], number)
    return lines


def _next_item(place: Place, lengths: dict[Place, int]) -> Place:
    lengths[place] = lengths.get(place, 0) + 1
    return (*place, lengths[place] - 1)


def line_of(place: Place, lines: dict[Place, int]) -> int | None:
    """The line of `place`, or of the nearest table around it."""
    return next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), None)
