"""The JSON objects of Sagwatch's own messages. Their docstrings go into the published JSON Schemas."""

from typing import Annotated, Any, Generic, Literal, NotRequired, TypeVar

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from pydantic_core import ErrorDetails
from typing_extensions import TypedDict

from ingest.meters.messages import Unusable, quoted

MAX_VOLTAGE_PU = 5
MAX_DURATION_MS = 366 * 86_400_000

Phase = Literal["A", "B", "C"]
_PerUnit = Annotated[float, Field(ge=0, le=MAX_VOLTAGE_PU)]
_Magnitude = Annotated[float, Field(ge=0, le=1e9)]
_Voltages = Annotated[dict[Phase, _PerUnit | None], Field(min_length=1)]
_Time = Annotated[
    str, Field(description="ISO 8601. Without an offset, it is in the zone that the site file names.")
]

_STRICT = ConfigDict(strict=True, allow_inf_nan=False, use_attribute_docstrings=True)


@with_config(_STRICT)
class EventShape(TypedDict):
    """A sag, swell or interruption, on sagwatch/<network>/<meter>/event."""

    meter: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    start: _Time
    duration_ms: Annotated[float, Field(ge=0, le=MAX_DURATION_MS)]
    voltage_pu: _Voltages
    """The extreme RMS value of one to three phases."""
    prefault_pu: NotRequired[dict[Phase, _PerUnit | None] | None]
    """The RMS value just before the event."""
    current_a: NotRequired[dict[Literal["A", "B", "C", "N"], _Magnitude | None] | None]
    """The RMS current during the event. N is not used."""
    angle_jump_deg: NotRequired[dict[Phase, Annotated[float, Field(ge=-360, le=360)] | None] | None]
    """The voltage's angle during the event, less its angle before."""


@with_config(_STRICT)
class ReadingShape(TypedDict):
    """A steady-state measurement, on sagwatch/<network>/<meter>/reading."""

    meter: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    time: _Time
    voltage_pu: _Voltages
    thd_pct: NotRequired[dict[Phase, _Magnitude | None] | None]
    pst: NotRequired[dict[Phase, _Magnitude | None] | None]
    unbalance_pct: NotRequired[_Magnitude | None]


@with_config(_STRICT)
class StatusShape(TypedDict):
    """A heartbeat or a last will, on sagwatch/<network>/<meter>/status."""

    meter: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    online: bool
    time: NotRequired[_Time | None]
    """Needed in a file. On MQTT it defaults to the message's arrival."""


@with_config(_STRICT)
class TripShape(TypedDict):
    """A protective device opened, on sagwatch/<network>/<protection id>/trip."""

    device: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    time: _Time


_Fields = TypeVar("_Fields")


class Shape(Generic[_Fields]):
    """Checks a JSON value against a shape, and says in plain words where it differs."""

    def __init__(self, fields: type[_Fields]) -> None:
        self._adapter = TypeAdapter(fields)
        self._validate = self._adapter.validator.validate_python

    def check(self, value: object) -> _Fields:
        try:
            fields: _Fields = self._validate(value)
        except ValidationError as error:
            raise Unusable("; ".join(map(_explain, error.errors()[:3]))) from None
        return fields

    def json_schema(self) -> dict[str, Any]:
        schema = self._adapter.json_schema()
        title = f"Sagwatch {schema['title'].removesuffix('Shape').lower()}"
        return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": title}


def _explain(error: ErrorDetails) -> str:
    *parents, last = error["loc"] or ("the message",)
    field = ".".join(map(str, [*parents, last]))
    value, limits = error["input"], error.get("ctx", {})
    match error["type"]:
        case "missing":
            return f"{field} is missing"
        case "literal_error" if last == "[key]":
            return f"{parents[0]} has the phase {quoted(value)}, but phases are A, B and C"
        case "too_short":
            return f"{field} is empty"
        case "finite_number":
            return f"{field} is {'NaN' if value != value else 'infinite'}, not a finite number"
        case "greater_than_equal":
            return f"{field} is {value}, below the limit of {limits['ge']:g}"
        case "less_than_equal":
            hint = ": give it per unit, not in percent or volts" if "_pu" in field else ""
            return f"{field} is {value}, above the limit of {limits['le']:g}{hint}"
        case kind if kind in _EXPECTED:
            return f"{field} must be {_EXPECTED[kind]}, not {'null' if value is None else quoted(value)}"
    return f"{field}: {error['msg']}"


_EXPECTED = {
    "dict_type": "a JSON object",
    "list_type": "a list",
    "float_type": "a JSON number",
    "string_type": "text",
    "bool_type": "true or false",
}

EVENT = Shape(EventShape)
READING = Shape(ReadingShape)
STATUS = Shape(StatusShape)
TRIP = Shape(TripShape)
BY_KIND: dict[str, Shape[Any]] = {"event": EVENT, "reading": READING, "status": STATUS, "trip": TRIP}
