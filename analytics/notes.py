"""What Sagwatch has to say, as data. It becomes a sentence at the edge, in the reader's language."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from pydantic_core import CoreSchema, core_schema


@dataclass(frozen=True, slots=True)
class Note:
    """`kind` names a sentence of the catalogues, and `fields` fill its blanks.

    A field is a number, a text, None, another note, or a tuple of those. Stored results hold both, so a
    released kind and the names of its fields stay in the catalogues.
    """

    kind: str
    fields: dict[str, Any]

    def __hash__(self) -> int:
        return hash((self.kind, *self.fields.values()))

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            from_plain, serialization=core_schema.plain_serializer_function_ser_schema(to_plain)
        )


Words: TypeAlias = Note | str
"""A plain text is shown as it is. The first release stored its notes that way."""


def note(kind: str, /, **fields: object) -> Note:
    return Note(kind, fields)


def to_plain(value: Any) -> Any:
    """As JSON's own types."""
    if isinstance(value, Note):
        return {"kind": value.kind, "fields": {name: to_plain(field) for name, field in value.fields.items()}}
    return [to_plain(item) for item in value] if isinstance(value, tuple | list) else value


def from_plain(value: Any) -> Any:
    if isinstance(value, dict):
        return Note(value["kind"], {name: from_plain(field) for name, field in value["fields"].items()})
    return tuple(map(from_plain, value)) if isinstance(value, list) else value
