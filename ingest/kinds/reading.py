"""A periodic steady-state measurement."""

from typing import Annotated, Any, NotRequired

from pydantic import Field, with_config
from typing_extensions import TypedDict

from analytics.events import (
    NO_PHASES,
    Reading,
)
from analytics.instants import to_iso
from ingest.kinds.kind import (
    STRICT,
    Kind,
    Magnitude,
    PerUnit,
    Time,
    Topic,
    by_phase,
    check_sender,
    phase_fields,
    voltages,
)
from ingest.meters.clocks import Clock
from ingest.meters.shapes import Phase, Shape

_ByPhase = dict[Phase, Magnitude | None] | None
_FURTHER = ("thd_even_pct", "thd_odd_pct", "thd_triplen_pct", "line_voltage_pu")


@with_config(STRICT)
class ReadingShape(TypedDict):
    """A steady-state measurement, on sagwatch/<network>/<meter>/reading."""

    meter: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    time: Time
    voltage_pu: Annotated[dict[Phase, PerUnit | None], Field(min_length=1)]
    """The RMS value of one to three phases."""
    thd_pct: NotRequired[_ByPhase]
    """The total harmonic distortion of each voltage."""
    pst: NotRequired[_ByPhase]
    """The short-term flicker of each phase."""
    unbalance_pct: NotRequired[Magnitude | None]
    """The negative-sequence unbalance."""
    thd_even_pct: NotRequired[_ByPhase]
    """PRODIST's DTTp: the distortion by even harmonics that are no multiple of 3."""
    thd_odd_pct: NotRequired[_ByPhase]
    """DTTi: by odd harmonics that are no multiple of 3."""
    thd_triplen_pct: NotRequired[_ByPhase]
    """DTT3: by multiples of 3."""
    line_voltage_pu: NotRequired[dict[Phase, PerUnit | None] | None]
    """From a meter whose `voltage_pu` is to neutral. A, B and C stand for AB, BC and CA."""


_SHAPE = Shape(ReadingShape)


def read_reading(value: object, meter: str, clock: Clock, arrival_us: int) -> Reading:
    fields = _SHAPE.check(value)
    check_sender("meter", fields.get("meter"), meter)
    return Reading(
        meter,
        clock.read(fields["time"], arrival_us),
        voltages(fields["voltage_pu"]),
        by_phase(fields.get("thd_pct")),
        by_phase(fields.get("pst")),
        fields.get("unbalance_pct"),
        by_phase(fields.get("thd_even_pct")),
        by_phase(fields.get("thd_odd_pct")),
        by_phase(fields.get("thd_triplen_pct")),
        by_phase(fields.get("line_voltage_pu")),
    )


def _write(reading: Reading) -> dict[str, object]:
    return {
        "meter": reading.meter,
        "time": to_iso(reading.time_us),
        **phase_fields(reading, "voltage_pu", "thd_pct", "pst", *_FURTHER),
        **({} if reading.unbalance_pct is None else {"unbalance_pct": reading.unbalance_pct}),
    }


def _pack(reading: Reading) -> tuple[str, int, int, object]:
    further = [getattr(reading, name) for name in _FURTHER]
    while further and further[-1] == NO_PHASES:
        further.pop()
    body = (reading.voltage_pu, reading.thd_pct, reading.pst, reading.unbalance_pct, *further)
    return reading.meter, reading.time_us, reading.time_us, body


def _unpack(meter: str, time_us: int, body: Any) -> Reading:
    values: list[Any] = [tuple(part) if isinstance(part, list) else part for part in body]
    return Reading(meter, time_us, *values)


READING = Kind(
    "reading",
    Reading,
    sender="meter",
    bearing="liveness",
    pack=_pack,
    unpack=_unpack,
    write=_write,
    topic=Topic("reading", _SHAPE, read_reading, lambda record: "voltage_pu" in record and "time" in record),
)
