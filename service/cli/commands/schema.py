"""`sagwatch schema`."""

import json
from typing import Annotated, Literal

import typer

from service.cli.options import JsonOption

app = typer.Typer()


@app.command("schema")
def schema(
    kind: Annotated[
        Literal["event", "reading", "status", "trip"], typer.Argument(help="Which message.")
    ] = "event",
    as_json: JsonOption = False,
) -> None:
    """Print the JSON Schema of a message.

    Example: sagwatch schema event > event.schema.json
    """
    from ingest.meters.shapes import BY_KIND

    print(json.dumps(BY_KIND[kind].json_schema(), indent=None if as_json else 2))
