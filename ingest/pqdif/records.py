"""The bytes of a PQDIF file: a chain of records, each a collection of tagged elements.

A collection is opened only when it is asked for, and the reader asks for five levels at most. So no nesting
in a file, not even a loop, takes it deeper.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Floats
from analytics.encodings import decoded
from analytics.errors import InputError
from ingest.pqdif import tags

MAX_UNPACKED_BYTES = 256 * 2**20
MAX_RECORDS = 200_000
MAX_VALUES = 32_000_000
"""In all the series that are read, once shared values and increments are spelled out."""

_HEADER = struct.Struct("<16s16siii")
_ELEMENT = struct.Struct("<16sBBBxi4x")
_COLLECTION, _SCALAR, _VECTOR = 1, 2, 3
_EMBEDDED_AT = 20
_BOOLEANS = {1: "u1", 2: "<u2", 3: "<u4"}
_NUMBERS = _BOOLEANS | {20: "i1", 21: "<i2", 22: "<i4", 30: "u1", 31: "<u2", 32: "<u4", 40: "<f4", 41: "<f8"}
_CHAR, _WIDE_CHAR, _TIMESTAMP, _GUID = 10, 11, 50, 60
_TYPES = {
    code: np.dtype(name) for code, name in (_NUMBERS | {_CHAR: "u1", _WIDE_CHAR: "<u2", _GUID: "V16"}).items()
}
_TYPES[_TIMESTAMP] = np.dtype([("days", "<u4"), ("seconds", "<f8")])
_LONGEST_TEXT = 200
_BY_RECORD, _ZLIB = 2, 1


def is_pqdif(content: bytes) -> bool:
    return content.startswith(tags.SIGNATURE)


def damaged(what: str) -> InputError:
    return InputError(f"the file is damaged: {what}")


class Budget:
    """What a file may still cost. Many elements can point to the same bytes, so size is no limit."""

    def __init__(self) -> None:
        self.unpacked_bytes = self._elements = self._values = 0

    def spend_elements(self, count: int) -> None:
        self._elements += count
        if self._elements * _ELEMENT.size > 8 * self.unpacked_bytes:
            raise damaged("its collections hold one another over and over")

    def spend_values(self, count: float) -> None:
        if not 0 <= count <= MAX_VALUES - self._values:
            raise InputError(f"it is over the limit of {MAX_VALUES:,} values; export a shorter period")
        self._values += int(count)


@dataclass(frozen=True, slots=True)
class _Element:
    tag: bytes
    kind: int
    physical_type: int
    offset: int


class Collection:
    """An element that is missing, or is not of the kind asked for, gives None or nothing."""

    def __init__(self, body: bytes, offset: int, budget: Budget) -> None:
        self._body, self._budget = body, budget
        count = self._count(offset, _ELEMENT.size)
        budget.spend_elements(count + 1)
        self._elements = []
        for at in range(offset + 4, offset + 4 + count * _ELEMENT.size, _ELEMENT.size):
            tag, kind, physical_type, is_embedded, link = _ELEMENT.unpack_from(body, at)
            where = at + _EMBEDDED_AT if is_embedded and kind == _SCALAR else link
            self._elements.append(_Element(tag, kind, physical_type, where))
        self._by_tag = {element.tag: element for element in reversed(self._elements)}

    def members(self, tag: bytes) -> list["Collection"]:
        """The collections inside the one with this tag."""
        element = self._by_tag.get(tag)
        if element is None or element.kind != _COLLECTION:
            return []
        inner = Collection(self._body, element.offset, self._budget)._elements
        return [Collection(self._body, one.offset, self._budget) for one in inner if one.kind == _COLLECTION]

    def number(self, tag: bytes) -> float | None:
        values = self._array(tag, *_NUMBERS)
        return float(values[0]) if values is not None and len(values) and np.isfinite(values[0]) else None

    def whole(self, tag: bytes) -> int | None:
        value = self.number(tag)
        return None if value is None else int(value)

    def guid(self, tag: bytes) -> bytes:
        values = self._array(tag, _GUID)
        return b"" if values is None else values[:1].tobytes()

    def text(self, tag: bytes) -> str:
        if (wide := self._array(tag, _WIDE_CHAR)) is not None:
            return decoded(wide[:_LONGEST_TEXT].tobytes(), "utf-16-le").partition("\0")[0].strip()
        chars = self._array(tag, _CHAR)
        return "" if chars is None else decoded(chars[:_LONGEST_TEXT].tobytes().partition(b"\0")[0]).strip()

    def numbers(self, tag: bytes) -> Floats | None:
        values = self._array(tag, *_NUMBERS)
        if values is None:
            return None
        self._budget.spend_values(len(values))
        return values.astype(np.float64)

    def timestamps(self, tag: bytes) -> tuple[Floats, Floats] | None:
        """Days from 30 December 1899, and seconds of the day."""
        values = self._array(tag, _TIMESTAMP)
        if values is None or not len(values):
            return None
        self._budget.spend_values(len(values))
        return values["days"].astype(np.float64), values["seconds"].astype(np.float64)  # type: ignore[call-overload]

    def _array(self, tag: bytes, *physical_types: int) -> NDArray[np.float64] | None:
        element = self._by_tag.get(tag)
        if (
            element is None
            or element.kind not in (_SCALAR, _VECTOR)
            or element.physical_type not in physical_types
        ):
            return None
        dtype = _TYPES[element.physical_type]
        if element.kind == _VECTOR:
            return np.frombuffer(
                self._body, dtype, self._count(element.offset, dtype.itemsize), element.offset + 4
            )
        if not 0 <= element.offset <= len(self._body) - dtype.itemsize:
            raise damaged("a value lies outside its record")
        return np.frombuffer(self._body, dtype, 1, element.offset)

    def _count(self, offset: int, item_bytes: int) -> int:
        count = int.from_bytes(self._body[offset : offset + 4], "little") if offset >= 0 else 0
        if offset < 0 or offset + 4 + count * item_bytes > len(self._body):
            raise damaged("a list runs past the end of its record")
        return count


def read_records(content: bytes, budget: Budget, notes: list[str]) -> Iterator[tuple[bytes, Collection]]:
    """The type and the body of each record after the container."""
    if not is_pqdif(content):
        raise InputError("not a PQDIF file: it lacks the format's signature")
    position, is_packed = 0, False
    for number in range(MAX_RECORDS):
        if position + _HEADER.size > len(content):
            raise InputError(f"the file is truncated: it ends within record {number + 1}")
        signature, kind, header_bytes, body_bytes, following = _HEADER.unpack_from(content, position)
        end = position + header_bytes + body_bytes
        if signature != tags.SIGNATURE or header_bytes < _HEADER.size or body_bytes < 0:
            raise damaged(f"record {number + 1} has no valid header")
        if end > len(content):
            raise InputError(f"the file is truncated: it ends within record {number + 1}")
        if number == 0 or kind in (tags.DATA_SOURCE, tags.MONITOR_SETTINGS, tags.OBSERVATION):
            body = _unpacked(content[position + header_bytes : end], is_packed, budget, number + 1)
            if number == 0:
                is_packed = _is_packed(kind, Collection(body, 0, budget))
            else:
                yield kind, Collection(body, 0, budget)
        if following >= len(content):
            notes.append(
                "its last record points past the end of the file; if a copy was cut short, copy it again"
            )
        if following == 0 or following >= len(content):
            return
        if following < end:
            raise damaged(f"record {number + 1} points backwards")
        position = following
    raise InputError(f"it is over the limit of {MAX_RECORDS:,} records; export a shorter period")


def _is_packed(kind: bytes, container: Collection) -> bool:
    if kind != tags.CONTAINER:
        raise damaged("its first record is not the container")
    style, algorithm = container.whole(tags.COMPRESSION_STYLE), container.whole(tags.COMPRESSION_ALGORITHM)
    if style and algorithm and (style, algorithm) != (_BY_RECORD, _ZLIB):
        raise InputError(
            "its compression is one that the standard has withdrawn; export it with zlib, or none"
        )
    return bool(style and algorithm)


def _unpacked(body: bytes, is_packed: bool, budget: Budget, number: int) -> bytes:
    room = MAX_UNPACKED_BYTES - budget.unpacked_bytes
    is_whole = True
    if is_packed:
        stream = zlib.decompressobj()
        try:
            body = stream.decompress(body, room + 1)
        except zlib.error as error:
            raise damaged(f"record {number} cannot be unpacked ({error})") from None
        is_whole = stream.eof
    if len(body) > room:
        raise InputError(f"it is over the limit of {MAX_UNPACKED_BYTES >> 20} MB once unpacked")
    if not is_whole:
        raise damaged(f"record {number} is cut short")
    budget.unpacked_bytes += len(body)
    return body
