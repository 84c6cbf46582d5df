"""InfluxDB's line protocol. Every number is written as a float, because a field's first type sticks."""

import re
from collections.abc import Mapping
from functools import lru_cache
from math import isfinite

_BREAKS_A_TAG = re.compile(r"[\\\x00-\x1f\x7f]")
_SEPARATES_TAGS = re.compile(r"([,= ])")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_TEXT_CHARS = 16_000
"""A string field may have 64 kB."""


@lru_cache(maxsize=16_384)
def tag(value: str) -> str:
    """Backslashes and control characters have no escape that all versions read alike, so they become `_`."""
    return _SEPARATES_TAGS.sub(r"\\\1", _BREAKS_A_TAG.sub("_", value)) or "_"


def text(value: str) -> str:
    plain = value[:_TEXT_CHARS] if value.isprintable() else _CONTROL.sub(" ", value[:_TEXT_CHARS])
    return '"' + plain.replace("\\", "\\\\").replace('"', '\\"') + '"'


def series(measurement: str, twin: int = 0, **tags: str) -> str:
    """Points with equal tags and time overwrite each other, so each after the first has its own `twin`."""
    named = {**tags, "twin": str(twin)} if twin else tags
    return measurement + "".join([f",{key}={tag(named[key])}" for key in sorted(named)])


def point(series_key: str, fields: Mapping[str, float | str | None], time_us: int) -> str:
    """A field that is None, or no finite number, is left out."""
    cells = [
        f"{key}={text(value)}" if isinstance(value, str) else f"{key}={float(value)!r}"
        for key, value in fields.items()
        if value is not None and (isinstance(value, str) or isfinite(value))
    ]
    return f"{series_key} {','.join(cells)} {time_us}000"
