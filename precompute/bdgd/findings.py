"""What a conversion had to assume, and what it left out."""

from collections import defaultdict
from collections.abc import Hashable

from analytics.notes import Note, note
from precompute.bdgd.geodatabase import Row


class Findings:
    """Like findings become one note, with their `count` and the first as its `example`."""

    def __init__(self) -> None:
        self._examples: dict[tuple[str, tuple[tuple[str, Hashable], ...]], list[str]] = defaultdict(list)

    def add(self, kind: str, example: str = "", **fields: Hashable) -> None:
        self._examples[kind, tuple(fields.items())].append(example)

    def unknown_code(self, row: Row, field: str, taken: str) -> None:
        code = row.text(field)
        self.add("bdgd_unknown_code", row.id, layer=row.layer, field=field, code=code, taken=taken)

    def notes(self) -> tuple[Note, ...]:
        return tuple(
            note(kind, count=len(examples), example=examples[0], **dict(fields))
            for (kind, fields), examples in self._examples.items()
        )
