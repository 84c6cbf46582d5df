"""The fields of each message, from the schema that checks it."""

import re
from collections.abc import Iterator

from docs.generate.json_schema import Schema, object_tables
from ingest.kinds.registry import TOPICS
from ingest.recordings.line_ends import PHASORS


def message_schemas() -> dict[str, Schema]:
    shapes = {name: topic.shape for name, topic in TOPICS.items()} | {"phasors": PHASORS}
    return {name: shape.json_schema() for name, shape in shapes.items()}


def messages() -> Iterator[str]:
    for kind, schema in message_schemas().items():
        yield f"## `{kind}`"
        description = re.sub(r"sagwatch/.*\w", r"`\g<0>`", schema["description"])
        yield f"{description} ([JSON Schema](../schemas/{kind}.schema.json))"
        yield from object_tables(schema, schema.get("$defs", {}), path=kind, level=2, noun="field")
