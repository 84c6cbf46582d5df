"""A site file as it was written, with whatever in it can already be used."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from analytics.errors import InputError
from analytics.text import printable
from ingest.files.text import decode_text, read_bytes
from ingest.meters.messages import quoted
from service.site.places import Problem, index_lines, line_of

MAX_SITE_BYTES = 32 * 2**20

_ITEM_NAMES = {"meters": "meter", "lines": "line"}
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_ENVELOPE = "rating.envelope"
_ENVELOPE_KEY = re.compile(r"^[ \t]*rating\.envelope(?=[ \t]*=)", re.MULTILINE)
_SYNTAX_HINTS = (
    (re.compile("[“”‘’]"), "use straight quotes"),
    (re.compile(r"=\s*-?\d+,\d"), "write numbers with a decimal point"),
    (re.compile(r'=\s*"[^"]*\\'), "write a path with / in place of \\"),
    (re.compile(r"=\s*(?!true|false)[A-Za-z]"), "put text in quotes"),
)

_Table = TypeVar("_Table", bound=BaseModel)


class Draft:
    def __init__(self, path: Path) -> None:
        self.path = path
        # A no-break space comes along when an example is copied from a web page.
        self._text = decode_text(read_bytes(path, MAX_SITE_BYTES)).replace("\xa0", " ")
        try:
            self.document: dict[str, Any] = _booleans_as_text(_parse(self._text))
        except RecursionError:
            raise InputError(f"{path}: not valid TOML: it is nested too deeply") from None
        except ValueError as error:
            raise InputError(self._syntax_problem(str(error))) from None
        network = self.document.get("network")
        if (
            isinstance(network, dict)
            and isinstance(network.get("model"), str)
            and "\0" not in network["model"]
        ):
            network["model"] = (path.parent / network["model"].replace("\\", "/")).resolve()

    @property
    def model_path(self) -> Path | None:
        network = self.document.get("network")
        model = network.get("model") if isinstance(network, dict) else None
        return Path(model) if isinstance(model, str | Path) else None

    @property
    def has_model_file(self) -> bool:
        try:
            return self.model_path is not None and self.model_path.is_file()
        except OSError:
            return False

    def items(self, table: str) -> list[tuple[int, dict[str, Any]]]:
        """The tables of a list such as [[meters]], with their positions."""
        items = self.document.get(table)
        return [
            (i, item)
            for i, item in enumerate(items if isinstance(items, list) else [])
            if isinstance(item, dict)
        ]

    def usable_items(self, table: str, model: type[_Table]) -> dict[int, _Table]:
        """By position, so that one wrong key does not hide the other mistakes of its table."""
        return {
            i: usable for i, item in self.items(table) if (usable := usable_part(item, model)) is not None
        }

    def error(self, problems: list[Problem]) -> InputError:
        """All of them, in the file's order, each with its line and the item that it is in."""
        lines = index_lines(self._text)
        located = sorted(((line_of(p.place, lines) or 0, p) for p in problems), key=lambda pair: pair[0])
        return InputError(
            *(
                printable(f"{self.path}{f':{n}' if n else ''}: {self._item_name(p)}{p.text}")
                for n, p in located
            )
        )

    def _item_name(self, problem: Problem) -> str:
        match problem.place:
            case (str(table), int(index), *_):
                item = self.document[table][index]
                name = item.get("id") if isinstance(item, dict) else None
                return f"{_ITEM_NAMES.get(table, table)} {quoted(name) if name else f'number {index + 1}'}: "
        return ""

    def _syntax_problem(self, message: str) -> str:
        lines = self._text.rstrip("\n").split("\n")
        position = _POSITION.search(message)
        number = min(int(position[1]), len(lines)) if position and position[1] else len(lines)
        hint = next(
            (f"; {hint}" for pattern, hint in _SYNTAX_HINTS if pattern.search(lines[number - 1][:500])), ""
        )
        cause = _POSITION.sub("", message).replace("Cannot overwrite a value", "this key is given twice")
        return printable(f"{self.path}:{number}: not valid TOML: {cause[0].lower()}{cause[1:]}{hint}")


def _parse(text: str) -> dict[str, Any]:
    """TOML, but `rating.envelope = ...` may also stand beside `rating = {...}`, which TOML itself closes."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        document = tomllib.loads(_ENVELOPE_KEY.sub(f'"{_ENVELOPE}"', text))
    devices = document.get("protection")
    for device in devices if isinstance(devices, list) else []:
        rating = device.get("rating") if isinstance(device, dict) else None
        if isinstance(rating, dict) and _ENVELOPE in device and "envelope" not in rating:
            rating["envelope"] = device.pop(_ENVELOPE)
    return document


def usable_part(table: object, model: type[_Table]) -> _Table | None:
    """The table as `model`, without the keys that are wrong; None if it cannot do without them."""
    if not isinstance(table, dict):
        return None
    try:
        return model.model_validate(table)
    except ValidationError as error:
        wrong = {detail["loc"][0] for detail in error.errors() if detail["loc"]} & table.keys()
    return usable_part({key: table[key] for key in table.keys() - wrong}, model) if wrong else None


def _booleans_as_text(value: Any) -> Any:
    """pydantic takes `true` for the number 1, but takes the text "true" only for a boolean."""
    if isinstance(value, dict):
        return {key: _booleans_as_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_booleans_as_text(item) for item in value]
    return str(value).lower() if isinstance(value, bool) else value
