"""The routes under /api, from the OpenAPI document that the console serves."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from docs.generate.json_schema import Schema, default, literal, values
from docs.generate.markdown import code, table
from service.core.pipeline.data_folder import DataFolder
from service.core.store.accounts import Accounts
from service.core.store.reading import Store
from service.outputs.console.access import Access
from service.outputs.console.app import create_app
from service.outputs.console.queries import COLLECTIONS


def routes() -> Iterator[str]:
    document = _openapi()
    operations = {
        f"{method.upper()} {path}": operation
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }
    lists = {name: operations.pop(name) for name in (f"GET /api/{name}" for name in COLLECTIONS)}
    yield "## Lists"
    yield table(["route", "gives"], ([code(name), one["summary"]] for name, one in lists.items()))
    yield "They all take these parameters."
    yield _parameters(next(iter(lists.values())))
    yield "## Other routes"
    for name, operation in operations.items():
        yield f"### {code(name)}"
        yield f"{operation['summary']}. {operation.get('description', '')}".strip()
        yield _parameters(operation)
        if body := operation.get("requestBody"):
            schema = body["content"]["application/json"]["schema"]
            reference = schema.get("anyOf", [schema])[0]["$ref"]
            yield from _body(document["components"]["schemas"][reference.rpartition("/")[2]])


def _openapi() -> Schema:
    with TemporaryDirectory() as name:
        folder = Path(name)
        with DataFolder(folder), Store(folder) as store, Accounts(folder) as accounts:
            return create_app(store, [], folder, Access("127.0.0.1", accounts, None), list).openapi()


def _parameters(operation: Schema) -> str:
    rows = []
    for one in operation.get("parameters", ()):
        if one["in"] == "query":
            value = one["schema"].get("default")
            usual = "required" if one["required"] else "" if value is None else code(literal(value))
            rows.append([code(one["name"]), values(one["schema"], str), usual, one.get("description", "")])
    return table(["parameter", "takes", "default", "meaning"], rows)


def _body(schema: Schema) -> Iterator[str]:
    yield schema.get("description", "")
    rows = (
        [code(key), values(field, str), default(key, schema), field.get("description", "")]
        for key, field in schema["properties"].items()
    )
    yield table(["key of the JSON body", "takes", "default", "meaning"], rows)
