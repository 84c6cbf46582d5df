"""Each command with its arguments and options, from the same declarations as `--help`."""

import inspect
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

import typer

from docs.generate.markdown import Undocumented, anchor, code, one_line, table
from service.entry.cli.main import build_app


def commands() -> Iterator[str]:
    every = dict(sorted(_commands_under("sagwatch", typer.main.get_command(build_app()))))
    yield table(
        ["command", "does"],
        ([f"[{code(name)}](#{anchor(name)})", _paragraphs(one)[0]] for name, one in every.items()),
    )
    for name, command in every.items():
        yield f"## {code(name)}"
        for paragraph in _paragraphs(command):
            example = paragraph.removeprefix("Example: ")
            yield paragraph if example == paragraph else f"```sh\n{example}\n```"
        listed = (one for one in command.params if not one.hidden and one.opts != ["--json"])
        yield table(["argument or option", "default", "meaning"], (_row(name, one) for one in listed))


def _commands_under(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands_under(f"{name} {word}", inner)


def _paragraphs(command: Any) -> list[str]:
    return [one_line(paragraph) for paragraph in inspect.cleandoc(command.help).split("\n\n")]


def _row(command: str, parameter: Any) -> list[str]:
    if not parameter.help:
        raise Undocumented(f"{command} {parameter.opts[0]} has no help text")
    if parameter.param_type_name == "argument":
        usage = parameter.metavar or parameter.name.upper()
    else:
        usage = " ".join(filter(None, [*parameter.opts, parameter.metavar or _choices(parameter)]))
    if parameter.required:
        default = "required"
    elif isinstance(parameter.show_default, str):
        default = parameter.show_default
    else:
        default = "" if parameter.default is None or parameter.default is False else code(parameter.default)
    variable = f" Variable: {code(parameter.envvar)}." if parameter.envvar else ""
    return [code(usage), default, parameter.help + variable]


def _choices(parameter: Any) -> str:
    annotation = parameter.type_descriptor.annotation
    return "|".join(map(str, get_args(annotation))) if get_origin(annotation) is Literal else ""
