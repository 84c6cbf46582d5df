"""`sagwatch schema`."""

import json
from typing import Annotated, Literal

import typer

from service.entry.cli.options import JsonOption

app = typer.Typer()


@app.command("schema")
def schema(
    kind: Annotated[
        Literal["event", "reading", "status", "trip", "switch", "indicator", "outage", "phasors"],
        typer.Argument(help="Which message."),
    ] = "event",
    as_json: JsonOption = False,
) -> None:
    """Print the JSON Schema of a message.

    Example: sagwatch schema event > event.schema.json
    """
    from ingest.kinds.registry import TOPICS
    from ingest.recordings.line_ends import PHASORS

    shape = PHASORS if kind == "phasors" else TOPICS[kind].shape
    print(json.dumps(shape.json_schema(), indent=None if as_json else 2))
