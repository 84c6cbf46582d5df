"""Fill a catalogue's sentence with a note's fields, in the reader's forms of numbers and times.

The catalogues are the TOML files in the folder of each language. A blank is `{field}` or `{field:form}`:

| form | for | gives |
|---|---|---|
| Python's own, such as `.1f` | a number | that, with the language's decimal mark |
| `chance` | a probability | `51%`, or `over 99%` |
| `time` | an instant | the date and time in the site's zone |
| none, `and`, `clauses` | a tuple | its items joined by commas, by "and", or by semicolons |
| `sentences` | a tuple | each item as a sentence of its own |

A field that is None gives nothing. A kind with a field `count` may have a second sentence, `kind_one`.
"""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

from analytics.instants import to_datetime
from analytics.notes import Note, Words, note
from service.core.store.records import StoredNetwork
from service.site.schema import Site

LANGUAGES = ("en", "pt-BR")


@cache
def catalogue(language: str) -> dict[str, str]:
    """The sentence of each kind."""
    topics = (files("service.outputs.wording") / language).iterdir()
    return {kind: text for one in topics for kind, text in tomllib.loads(one.read_text("utf-8")).items()}


@dataclass(frozen=True, slots=True)
class Wording:
    language: str = "en"
    zone: tzinfo = UTC

    @classmethod
    def of(cls, site: Site) -> "Wording":
        return cls(site.network.language, site.zone)

    def say(self, words: Words) -> str:
        if isinstance(words, str):
            return words
        texts = catalogue(self.language)
        singular = texts.get(f"{words.kind}_one") if words.fields.get("count") == 1 else None
        text = ""
        for literal, name, form, _ in Formatter().parse(singular or texts[words.kind]):
            # A blank that gives nothing leaves no double space.
            text += literal.removeprefix(" ") if text.endswith(" ") else literal
            text += "" if name is None else self._fill(words.fields.get(name), form or "")
        return text.strip()

    def _fill(self, value: Any, form: str) -> str:
        if value is None:
            return ""
        if isinstance(value, Note | str):
            return self.say(value)
        if isinstance(value, tuple):
            return self._joined([text for item in value if (text := self._fill(item, ""))], form)
        texts = catalogue(self.language)
        if form == "time":
            return to_datetime(value, self.zone).strftime(texts["time_form"])
        if form == "chance":
            return self.say(note("over_99_percent")) if value > 0.99 else f"{value:.0%}"
        return format(value, form).replace(".", texts["decimal_mark"])

    def _joined(self, items: list[str], form: str) -> str:
        if form == "sentences":
            return " ".join(f"{item[0].upper()}{item[1:].removesuffix('.')}." for item in items)
        separators = {"": ", ", "clauses": "; ", "and": catalogue(self.language)["and"]}
        return separators[form].join(items)


ENGLISH = Wording()
"""For the terminal and the log."""


class Wordings(dict[str, Wording]):
    """By network. One that the store does not know yet gets English and UTC."""

    def __init__(self, networks: Iterable[StoredNetwork]) -> None:
        super().__init__((network.id, Wording(network.language, network.zone)) for network in networks)

    def __missing__(self, network: str) -> Wording:
        return ENGLISH
