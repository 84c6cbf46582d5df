"""Write PQDIF files for tests."""

import struct
import zlib
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from ingest.pqdif import tags

START = datetime.fromisoformat("2026-03-01T12:00:00.250")
_PHYSICAL = {"int16": 21, "uint32": 32, "float32": 40, "float64": 41}
_ANY_TAG = bytes(16)


def _key(table, name):
    return next(key for key, value in table.items() if value == name)


def _stamp(moment):
    since = moment - datetime.fromisoformat("1899-12-30")
    return struct.pack("<Id", since.days, since.seconds + since.microseconds / 1e6)


def _encoded(value):
    """The element's kind, its physical type and its bytes."""
    match value:
        case bytes():
            return 2, 60, value
        case int():
            return 2, 32, struct.pack("<I", value)
        case float():
            return 2, 41, struct.pack("<d", value)
        case datetime():
            return 2, 50, _stamp(value)
        case str():
            return 3, 10, struct.pack("<i", len(value) + 1) + value.encode("cp1252") + b"\0"
        case tuple():
            return 3, 50, struct.pack("<i", len(value)) + b"".join(map(_stamp, value))
    return 3, _PHYSICAL[value.dtype.name], struct.pack("<i", len(value)) + value.tobytes()


def collection(members, at=0):
    """From a dictionary by tag, or a list of such dictionaries."""
    pairs = members.items() if isinstance(members, dict) else [(_ANY_TAG, one) for one in members]
    pairs = [(tag, value) for tag, value in pairs if value is not None]
    elements, heap, start = b"", b"", at + 4 + 28 * len(pairs)
    for tag, value in pairs:
        offset = start + len(heap)
        kind, physical, data = (
            (1, 0, collection(value, offset)) if isinstance(value, dict | list) else _encoded(value)
        )
        embedded = kind == 2 and len(data) <= 8
        place = data.ljust(8, b"\0") if embedded else struct.pack("<ii", offset, len(data))
        elements += tag + bytes([kind, physical, embedded, 0]) + place
        heap += b"" if embedded else data
    return struct.pack("<i", len(pairs)) + elements + heap


def chain(bodies, packed=True):
    """A file of these records, each a type and a body, after a container."""
    container = {tags.COMPRESSION_STYLE: 2 * packed, tags.COMPRESSION_ALGORITHM: int(packed)}
    records = [(tags.CONTAINER, collection(container))]
    records += [(kind, zlib.compress(body, 1) if packed else body) for kind, body in bodies]
    content = b""
    for place, (kind, body) in enumerate(records, 1):
        following = 0 if place == len(records) else len(content) + 64 + len(body)
        content += tags.SIGNATURE + kind + struct.pack("<iii20x", 64, len(body), following) + body
    return content


@dataclass
class Track:
    form: str
    phase: str
    times: object
    """Seconds, a tuple of datetimes, or one step as a float."""
    series: dict
    unit: str = "V"
    characteristic: str = "level"
    nominal: float | None = None
    scale: float | None = None
    """Stores the values as 16-bit integers."""
    ratio: float | None = None

    def definition(self):
        timing = {
            tags.VALUE_TYPE: _key(tags.VALUE_TYPES, "time"),
            tags.UNITS: 1 if isinstance(self.times, tuple) else 2,
            tags.STORAGE_METHOD: 4 if isinstance(self.times, float) else 1,
        }
        series = [
            {
                tags.VALUE_TYPE: _key(tags.VALUE_TYPES, name),
                tags.UNITS: _key(tags.UNIT_NAMES, "s" if name == "duration" else self.unit),
                tags.CHARACTERISTIC: _key(tags.CHARACTERISTICS, self.characteristic),
                tags.STORAGE_METHOD: 3 if self.scale else 1,
                tags.NOMINAL: self.nominal,
            }
            for name in self.series
        ]
        return {
            tags.CHANNEL_NAME: f"{self.unit} {self.phase}",
            tags.QUANTITY_TYPE: _key(tags.QUANTITY_TYPES, self.form),
            tags.QUANTITY_MEASURED: 2 if self.unit == "A" else 1,
            tags.PHASE: _key(tags.PHASES, self.phase),
            tags.SERIES_DEFINITIONS: [timing, *series],
        }

    def instance(self, index, shares_times):
        count, times = len(next(iter(self.series.values()))), self.times
        if not isinstance(times, tuple):
            times = np.array([1, count, times] if isinstance(times, float) else times, float)
        timing = {tags.SHARED_CHANNEL: 0, tags.SHARED_SERIES: 0} if shares_times else {tags.VALUES: times}
        series = [
            {tags.VALUES: np.round(np.divide(values, self.scale)).astype("<i2"), tags.SCALE: self.scale}
            if self.scale
            else {tags.VALUES: np.array(values, "<f4")}
            for values in self.series.values()
        ]
        return {tags.DEFINITION_INDEX: index, tags.SERIES_INSTANCES: [timing, *series]}


@dataclass
class Pqdif:
    observations: list = field(default_factory=list)
    """Each is a start and its tracks. Every track gets a channel definition of its own."""
    frequency_hz: float | None = 60.0

    def bodies(self):
        tracks = [track for _, own in self.observations for track in own]
        source = {tags.SOURCE_NAME: "Subestação", tags.CHANNEL_DEFINITIONS: [t.definition() for t in tracks]}
        ratios = [
            {tags.DEFINITION_INDEX: index, tags.SYSTEM_SIDE_RATIO: track.ratio, tags.MONITOR_SIDE_RATIO: 1.0}
            for index, track in enumerate(tracks)
        ]
        settings = {
            tags.NOMINAL_FREQUENCY: self.frequency_hz,
            tags.USE_TRANSDUCER: 1,
            tags.CHANNEL_SETTINGS: ratios,
        }
        bodies, index = (
            [(tags.DATA_SOURCE, collection(source)), (tags.MONITOR_SETTINGS, collection(settings))],
            0,
        )
        for start, own in self.observations:
            channels = [t.instance(index + n, n and t.times is own[0].times) for n, t in enumerate(own)]
            bodies.append(
                (tags.OBSERVATION, collection({tags.TIME_START: start, tags.CHANNEL_INSTANCES: channels}))
            )
            index += len(own)
        return bodies

    def content(self, packed=True):
        return chain(self.bodies(), packed)


def waveform(values, rate_hz=1920, unit="V", **more):
    step_s = 1 / rate_hz
    return [
        Track("waveform", p, step_s, {"value": v}, unit, **more) for p, v in zip("ABC", values, strict=True)
    ]


def trend(levels, volts=7967.4, phases="ABC", **more):
    """One value a cycle, from a list of shares for each phase."""
    times = np.arange(len(levels[0])) / 60
    rows = zip(phases, levels, strict=True)
    return [Track("values", phase, times, {"mean": np.multiply(row, volts)}, **more) for phase, row in rows]
