"""`sagwatch schema`."""

import json
from typing import Annotated, Literal

import typer

from service.entry.cli.options import JsonOption

app = typer.Typer()


@app.command("schema")
def schema(
    kind: Annotated[
        Literal["event", "reading", "status", "trip", "phasors"], typer.Argument(help="Which message.")
    ] = "event",
    as_json: JsonOption = False,
) -> None:
    """Print the JSON Schema of a message.

    Example: sagwatch schema event > event.schema.json
    """
    from ingest.meters.shapes import BY_KIND
    from ingest.recordings.line_ends import PHASORS

    shape = PHASORS if kind == "phasors" else BY_KIND[kind]
    print(json.dumps(shape.json_schema(), indent=None if as_json else 2))
