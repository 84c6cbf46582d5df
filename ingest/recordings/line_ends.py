"""What an end of a monitored line publishes: phasors, or a whole recording."""

import cmath
import math
from collections.abc import Sequence
from datetime import tzinfo
from typing import Annotated, NotRequired

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

from analytics.errors import InputError, nearest_name
from analytics.two_ended.line import LineEnd, MonitoredLine
from analytics.two_ended.reports import End, LineEndReport, Phasors
from ingest.meters.clocks import instant_of, parse_iso
from ingest.meters.messages import Unusable, quoted
from ingest.meters.payloads import parse_json
from ingest.meters.shapes import Shape

MAX_RECORDING_BYTES = 32 * 2**20

_STRICT = ConfigDict(strict=True, allow_inf_nan=False, use_attribute_docstrings=True)
_Polar = Annotated[
    list[Annotated[float, Field(ge=-1e7, le=1e7)]],
    Field(
        description="The RMS value and the angle in degrees.",
        json_schema_extra={"minItems": 2, "maxItems": 2},
    ),
]


@with_config(_STRICT)
class ThreePhases(TypedDict):
    A: _Polar
    B: _Polar
    C: _Polar


@with_config(_STRICT)
class State(TypedDict):
    voltage_kv: ThreePhases
    """From phase to ground."""
    current_a: ThreePhases
    """Flowing from the bus into the line."""


@with_config(_STRICT)
class PhasorsShape(TypedDict):
    """A fault as one end of a line saw it, on sagwatch/<network>/<end id>/phasors."""

    meter: NotRequired[str | None]
    """The end's id. Needed in a file. On MQTT it must match the topic."""
    start: str
    """ISO 8601. Without an offset, it is in the zone that the site file names."""
    duration_ms: NotRequired[Annotated[float, Field(ge=0, le=60_000)] | None]
    """How long the fault lasted."""
    fault: State
    """The phasors during the fault."""
    prefault: NotRequired[State | None]
    """With the same reference for its angles as `fault`. The two ends need not share a reference."""


PHASORS = Shape(PhasorsShape)


def find_end(lines: Sequence[MonitoredLine], end_id: str) -> tuple[MonitoredLine, End, LineEnd] | None:
    for line in lines:
        if end_id in line.end_ids:
            return (line, "s", line.s) if end_id == line.end_ids[0] else (line, "r", line.r)
    return None


def decode_line_end(
    lines: Sequence[MonitoredLine],
    end_id: str,
    kind: str,
    payload: bytes,
    zone: tzinfo | None,
    frequency_hz: float,
) -> LineEndReport:
    """`kind` is the topic's last level: "phasors" or "recording"."""
    found = find_end(lines, end_id)
    if found is None:
        hint = nearest_name(end_id[:64], (name for line in lines for name in line.end_ids))
        raise InputError(f"unknown line end {quoted(end_id)}: it is not in [[lines]] of the site file{hint}")
    line, end, settings = found
    if kind == "recording":
        return _from_recording(line, end, settings, payload, zone)
    try:
        fields = PHASORS.check(parse_json(payload))
        start_us = instant_of(parse_iso(fields["start"]), zone)
    except Unusable as error:
        raise InputError(str(error)) from None
    before, duration_ms = fields.get("prefault"), fields.get("duration_ms")
    prefault = _phasors("prefault", before) if before else None
    fault = (_phasors("fault", fields["fault"]),)
    duration_ms = None if duration_ms is None else duration_ms + 0.0
    return LineEndReport(line.id, end, start_us, float(frequency_hz), prefault, fault, duration_ms)


def _from_recording(
    line: MonitoredLine, end: End, settings: LineEnd, payload: bytes, zone: tzinfo | None
) -> LineEndReport:
    from analytics.two_ended.measurement import measure_end
    from ingest.recordings.comtrade import ReadingOptions
    from ingest.recordings.opening import only_waveform, parse_file

    if len(payload) > MAX_RECORDING_BYTES:
        raise InputError(f"the recording is over the limit of {MAX_RECORDING_BYTES >> 20} MB")
    name, options = "the recording", ReadingOptions(zone)
    return measure_end(
        only_waveform(name, parse_file(name, payload, options), options), line.id, end, settings
    )


def _phasors(key: str, state: State) -> Phasors:
    return Phasors(
        _complex(f"{key}.voltage_kv", state["voltage_kv"], 1000),
        _complex(f"{key}.current_a", state["current_a"], 1),
    )


def _complex(key: str, phases: ThreePhases, scale: float) -> tuple[complex, ...]:
    pairs = phases["A"], phases["B"], phases["C"]
    if any(len(pair) != 2 or pair[0] < 0 for pair in pairs):
        raise InputError(
            f"{key} must give each phase as [RMS value, angle in degrees], such as [254.0, -120.0]"
        )
    return tuple(cmath.rect(size * scale, math.radians(angle)) + 0j for size, angle in pairs)
