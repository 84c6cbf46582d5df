"""Check a JSON value against a typed dictionary, whose docstrings go into the published JSON Schema."""

from typing import Any, Generic, Literal, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from ingest.meters.messages import Unusable, quoted

MAX_VOLTAGE_PU = 5
MAX_DURATION_MS = 366 * 86_400_000

Phase = Literal["A", "B", "C"]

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
