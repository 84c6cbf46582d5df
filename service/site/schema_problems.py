"""Say what pydantic found wrong in a site file, in a user's words."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import get_args
from zoneinfo import available_timezones

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ingest.meters.messages import quoted
from service.site.places import Place, Problem

_EXPECTED = {
    "string_type": "text in quotes",
    "path_type": "a file's name in quotes",
    "float_type": "a number",
    "float_parsing": "a number with a decimal point and no unit",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "model_type": "a table",
    "dict_type": "a table",
    "tuple_type": "a list",
}
_BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}
_SECRET_TABLES = ("notify",)
"""Their values may hold passwords, and are never repeated."""


def closest(name: str, known: Iterable[str]) -> str | None:
    by_lower = {choice.lower(): choice for choice in known}
    return next((by_lower[match] for match in get_close_matches(name.lower(), by_lower, n=1)), None)


def schema_problems(error: ValidationError, model: type[BaseModel], document: object) -> list[Problem]:
    details = error.errors()
    found = [(_place(detail, document), detail) for detail in details]
    meant = {
        (*place[:-1], closest(str(place[-1]), _keys_at(model, place[:-1])))
        for place, detail in found
        if detail["type"] == "extra_forbidden"
    }
    problems = [
        Problem(place, _explain(detail, place, model))
        for place, detail in found
        if not (detail["type"] == "missing" and place in meant) and not _is_echo(place, detail, found)
    ]
    return list(dict.fromkeys(problems))


def _place(detail: ErrorDetails, document: object) -> Place:
    """The error's location, without the names that pydantic adds for the branches of a union."""
    place: Place = ()
    value = document
    for step in detail["loc"]:
        entries = dict(enumerate(value)) if isinstance(value, list) else value
        if isinstance(entries, dict) and step in entries:
            place, value = (*place, step), entries[step]
    return (*place, detail["loc"][-1]) if detail["type"] == "missing" else place


def _is_echo(place: Place, detail: ErrorDetails, found: list[tuple[Place, ErrorDetails]]) -> bool:
    """A union's other branch, or a list that is short only because its items were refused."""
    if detail["type"] not in ("string_type", "dict_type", "too_short") or place[-1:] == ("id",):
        return False
    return any(
        other[: len(place)] == place and (other != place or more["type"] not in (detail["type"], "dict_type"))
        for other, more in found
    )


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    for step in place:
        for name, field in model.model_fields.items():
            if step == (field.alias or name):
                model = next(_models_in(field.annotation), model)
                break
    return [field.alias or name for name, field in model.model_fields.items()]


def _explain(detail: ErrorDetails, place: Place, model: type[BaseModel]) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    in_item = len(place) > 1 and isinstance(place[1], int)
    inner = place[2:] if in_item else place
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in inner).lstrip(".")
    shown = quoted(value) if isinstance(value, str) and value not in ("true", "false") else str(value)[:60]
    secret = bool(place) and place[0] in _SECRET_TABLES and not isinstance(value, int | float)
    actual = "" if secret or isinstance(value, dict | list) else f", not {shown}"
    subject = key or "it"
    if kind == "missing":
        return "the table [network] is missing, with its id" if place == ("network",) else f"{key} is missing"
    if kind == "extra_forbidden":
        keys = _keys_at(model, place[:-1])
        nearest = closest(str(place[-1]), keys)
        hint = f'the nearest name is "{nearest}"' if nearest else f"the keys here are {', '.join(keys)}"
        return f"unknown key {quoted(key)}; {hint}"
    if kind == "tuple_type" and len(place) == 1:
        return f"{key} must be a list of tables: write [[{key}]], with double brackets, above each"
    if kind in _EXPECTED:
        return f"{subject} must be {_EXPECTED[kind]}{actual}"
    if kind in _BOUNDS:
        return f"{subject} must be {_BOUNDS[kind]} {next(iter(context.values())):g}{actual}"
    if kind == "literal_error":
        choices = context["expected"].replace("'", '"')
        nearest = closest(str(value), re.findall('"(.*?)"', choices))
        return f"{subject} must be {choices}{actual}" + (
            f'; the nearest name is "{nearest}"' if nearest else ""
        )
    if kind == "string_pattern_mismatch" and "_.-" in context["pattern"]:
        return f"{subject} must be 1 to 64 plain letters, digits, _, . or -, led by a letter or digit{actual}"
    if place[-1:] == ("timezone",):
        nearest = closest(str(value), available_timezones())
        hint = (
            f'the nearest name is "{nearest}"' if nearest else 'give one such as "America/Fortaleza" or "UTC"'
        )
        return f"{key} {shown} is not a time zone; {hint}"
    text = detail["msg"].removeprefix("Value error, ").replace("Tuple should", "the list should")
    text = text.replace(" after validation", "")
    return f"{key}: {text[0].lower()}{text[1:]}" if key else text
