"""From a JSON Schema to tables of keys. The site file, the messages and the API are all described by one."""

import json
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from docs.generate.markdown import Undocumented, anchor, code, table

Schema: TypeAlias = dict[str, Any]

_PLAIN = {"string": "text", "number": "number", "integer": "whole number", "boolean": "true or false"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_AS_GOOD_AS_NO_BOUND = 1e12


def values(schema: Schema, nested: Callable[[str], str]) -> str:
    """What a key takes, in words. `nested` words a reference to another object, given that one's name."""
    if "$ref" in schema:
        return nested(schema["$ref"].rpartition("/")[2])
    if "anyOf" in schema:
        choices = (values(one, nested) for one in schema["anyOf"] if one.get("type") != "null")
        return ", or ".join(dict.fromkeys(choices))
    if "enum" in schema:
        return ", ".join(map(code, schema["enum"]))
    if "prefixItems" in schema:
        return f"list of {len(schema['prefixItems'])}: {values(schema['prefixItems'][0], nested)}"
    if schema.get("type") == "array":
        return f"list: {values(schema['items'], nested)}"
    if schema.get("type") == "object":
        names = schema.get("propertyNames", {})
        each = schema.get("additionalProperties") or next(iter(schema["patternProperties"].values()))
        return f"by {values(names, nested) if 'enum' in names else 'name'}: {values(each, nested)}"
    bounds = [
        f"{sign} {schema[key]:,.12g}"
        for key, sign in _BOUNDS.items()
        if key in schema and abs(schema[key]) < _AS_GOOD_AS_NO_BOUND
    ]
    return f"{_PLAIN[schema.get('type', 'string')]} {' and '.join(bounds)}".strip()


def literal(value: object) -> str:
    """A default, as TOML writes it."""
    if isinstance(value, dict):
        pairs = (f"{key} = {literal(one)}" for key, one in value.items() if one is not None)
        return "{ " + ", ".join(pairs) + " }"
    return json.dumps(value, ensure_ascii=False)


def default(key: str, parent: Schema) -> str:
    if key in parent.get("required", ()):
        return "required"
    value = parent["properties"][key].get("default")
    return "" if value in (None, "", [], {}) else code(literal(value))


def object_tables(
    root: Schema, definitions: dict[str, Schema], path: str, level: int, noun: str
) -> Iterator[str]:
    """The table of `root`, then one for each object inside it, headed by the first path to that object."""
    paths: dict[str, str] = {}

    def tables(schema: Schema, path: str) -> Iterator[str]:
        rows, inner = [], []
        for key, field in schema["properties"].items():
            here = f"{path}.{key}".lstrip(".")

            def link(name: str, here: str = here) -> str:
                if name not in paths:
                    paths[name] = here
                    inner.append(name)
                return f"[{code(paths[name])}](#{anchor(paths[name])})"

            takes = values(field, link)
            if not field.get("description"):
                raise Undocumented(f"{here} has no docstring or description")
            rows.append([code(key), takes, default(key, schema), field["description"]])
        yield table([noun, "takes", "default", "meaning"], rows)
        for name in inner:
            yield f"{'#' * (level + min(1, paths[name].count('.')))} {code(paths[name])}"
            yield definitions[name].get("description", "")
            yield from tables(definitions[name], paths[name])

    return tables(root, path)
