"""A sag, swell or interruption, over or still going on."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field, with_config
from typing_extensions import TypedDict

from analytics.events import (
    NO_PHASES,
    NO_SERIES,
    PHASES,
    Event,
    EventOpened,
    RmsTrend,
    SeriesByPhase,
)
from analytics.instants import MILLISECOND_US, to_iso
from ingest.kinds.kind import (
    STRICT,
    Currents,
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
from ingest.meters.messages import Unusable
from ingest.meters.shapes import MAX_DURATION_MS, Phase, Shape

_LONGEST_TREND_LEAD_MS = 3_600_000
_NO_EXTRAS = [NO_PHASES] * 3


@with_config(STRICT)
class RmsShape(TypedDict):
    """Value n of a phase is the RMS of the cycle that ends at `start` + n · `step_ms`."""

    start: Time
    step_ms: Annotated[float, Field(ge=0.001, le=60_000)]
    """The time from one value to the next."""
    voltage_pu: Annotated[dict[Phase, list[PerUnit] | None], Field(min_length=1)]
    """The RMS voltages of each phase."""
    current_a: NotRequired[dict[Literal["A", "B", "C", "N"], list[Magnitude] | None] | None]
    """The RMS currents of each phase."""


@with_config(STRICT)
class EventShape(TypedDict):
    """A sag, swell or interruption, on sagwatch/<network>/<meter>/event."""

    meter: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    start: Time
    duration_ms: Annotated[float, Field(ge=0, le=MAX_DURATION_MS)] | None
    """Null while it is still going on. A later message with the same start closes it."""
    voltage_pu: Annotated[dict[Literal["A", "B", "C", "worst"], PerUnit | None], Field(min_length=1)]
    """The extreme RMS value of one to three phases, or of the `worst` where the meter does not say which."""
    prefault_pu: NotRequired[dict[Phase, PerUnit | None] | None]
    """The RMS value just before the event."""
    current_a: NotRequired[Currents | None]
    """The RMS current during the event. N is not used."""
    angle_jump_deg: NotRequired[dict[Phase, Annotated[float, Field(ge=-360, le=360)] | None] | None]
    """The voltage's angle during the event, less its angle before."""
    rms: NotRequired[RmsShape | None]
    """The event's RMS trend."""


_SHAPE = Shape(EventShape)


def read_event(value: object, meter: str, clock: Clock, arrival_us: int) -> Event | EventOpened:
    fields = _SHAPE.check(value)
    check_sender("meter", fields.get("meter"), meter)
    start_us, given = clock.read(fields["start"], arrival_us), fields["voltage_pu"]
    worst_pu = given.get("worst")
    if worst_pu is not None and by_phase(given) != NO_PHASES:
        raise Unusable('voltage_pu has both "worst" and named phases: give one or the other')
    voltage_pu = voltages(given) if worst_pu is None else (worst_pu + 0.0, None, None)
    if fields["duration_ms"] is None:
        return EventOpened(meter, start_us, voltage_pu, worst_pu is not None)
    rms = fields.get("rms")
    return Event(
        meter,
        start_us,
        fields["duration_ms"] + 0.0,
        voltage_pu,
        by_phase(fields.get("prefault_pu")),
        by_phase(fields.get("current_a")),
        by_phase(fields.get("angle_jump_deg")),
        worst_pu is not None,
        _read_trend(rms, clock.read(rms["start"], arrival_us) - start_us) if rms else None,
    )


def _read_trend(rms: RmsShape, offset_us: int) -> RmsTrend:
    offset_ms = offset_us / MILLISECOND_US
    if abs(offset_ms) > _LONGEST_TREND_LEAD_MS:
        raise Unusable("rms.start is over an hour from start: check the zone of both")
    trend = RmsTrend(
        offset_ms, rms["step_ms"] + 0.0, _series(rms["voltage_pu"]), _series(rms.get("current_a") or {})
    )
    if trend.voltage_pu == NO_SERIES:
        raise Unusable("rms.voltage_pu has no value on any phase")
    return trend


def _series(values: Mapping[Any, list[float] | None]) -> SeriesByPhase:
    a, b, c = (tuple(map(float, values.get(phase) or ())) for phase in PHASES)
    return a, b, c


def _write_event(event: Event) -> dict[str, object]:
    written = _write_opened(event) | {"duration_ms": event.duration_ms}
    written |= phase_fields(event, "prefault_pu", "current_a", "angle_jump_deg")
    if (rms := event.rms) is None:
        return written
    trend: dict[str, object] = {
        "start": to_iso(event.start_us + round(rms.offset_ms * MILLISECOND_US)),
        "step_ms": rms.step_ms,
    }
    for name, series in (("voltage_pu", rms.voltage_pu), ("current_a", rms.current_a)):
        if series != NO_SERIES:
            trend[name] = {
                phase: list(values) for phase, values in zip(PHASES, series, strict=True) if values
            }
    return written | {"rms": trend}


def _write_opened(event: Event | EventOpened) -> dict[str, object]:
    voltage = (
        {"voltage_pu": {"worst": event.voltage_pu[0]}}
        if event.worst_only
        else phase_fields(event, "voltage_pu")
    )
    return {"meter": event.meter, "start": to_iso(event.start_us), "duration_ms": None, **voltage}


def _pack_event(event: Event) -> tuple[str, int, int, object]:
    """The trend and the waveform are kept beside the body, so that they do not make it another event."""
    parts: list[object] = [event.duration_ms, event.voltage_pu]
    extras = [event.prefault_pu, event.current_a, event.angle_jump_deg]
    if event.worst_only:
        parts += [*extras, True]
    elif extras != _NO_EXTRAS:
        parts += extras
        while parts[-1] == NO_PHASES:
            parts.pop()
    return event.meter, event.start_us, event.end_us, parts


def _unpack_event(meter: str, start_us: int, body: Any) -> Event:
    if len(body) == 2:
        return Event(meter, start_us, body[0], tuple(body[1]))
    phases: list[Any] = [tuple(values) for values in body[1:5]]
    return Event(meter, start_us, body[0], *phases, *body[5:])


def _pack_opened(event: EventOpened) -> tuple[str, int, int, object]:
    body = (*event.voltage_pu, True) if event.worst_only else event.voltage_pu
    return event.meter, event.start_us, event.start_us, body


EVENT = Kind(
    "event",
    Event,
    sender="meter",
    bearing="fault",
    pack=_pack_event,
    unpack=_unpack_event,
    write=_write_event,
    topic=Topic("event", _SHAPE, read_event, lambda record: "start" in record or "duration_ms" in record),
)

OPENED = Kind(
    "opened",
    EventOpened,
    sender="meter",
    bearing="none",
    pack=_pack_opened,
    unpack=lambda meter, start_us, body: EventOpened(meter, start_us, tuple(body[:3]), *body[3:]),
    write=_write_opened,
    topic=EVENT.topic,
)
