"""The keys of the site file, from its types and the docstring under each field."""

import ast
import inspect
from collections.abc import Iterator
from itertools import pairwise
from typing import get_args

from analytics.settings import Settings
from docs.generate.json_schema import object_tables
from service.site.schema import Site


def site_keys() -> Iterator[str]:
    schema = Site.model_json_schema()
    for model in dict.fromkeys(_models_in(Site)):
        described = schema if model is Site else schema["$defs"][model.__name__]
        meanings = _field_docstrings(model)
        for name, field in model.model_fields.items():
            key = described["properties"][field.alias or name]
            key["description"] = meanings.get(name)
            if field.default_factory:
                key["default"] = field.get_default(call_default_factory=True)
            if model is Site:
                key.pop("default", None)
    yield "## Tables"
    yield from object_tables(schema, schema["$defs"], path="", level=2, noun="key")


def _models_in(annotation: object) -> Iterator[type[Settings]]:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
        for field in annotation.model_fields.values():
            yield from _models_in(field.annotation)
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _field_docstrings(model: type[Settings]) -> dict[str, str]:
    """Pydantic can read these too, but only at import, which would slow every command."""
    found = {}
    for base in reversed(model.__mro__):
        if issubclass(base, Settings):
            (definition,) = ast.parse(inspect.getsource(base)).body
            for statement, following in pairwise(definition.body):
                if isinstance(statement, ast.AnnAssign) and isinstance(following, ast.Expr):
                    found[statement.target.id] = following.value.value
    return found
