"""A request that is refused, with a reason that the console's pages can show in their own language."""

from collections.abc import Iterable

from analytics.errors import InputError, closest_name
from analytics.notes import Note, note
from ingest.meters.messages import quoted
from service.outputs.wording.sentences import ENGLISH


class Refusal(Exception):
    """`kind` names a sentence of the catalogues, and `fields` fill it."""

    def __init__(self, status: int, kind: str, /, **fields: object) -> None:
        super().__init__(kind)
        self.status = status
        self.reason = note(kind, **fields)
        self.headers: dict[str, str] = {}


class FilterError(InputError):
    """A mistake in the filter `key`. The terminal gets it in English, and the console in its own language."""

    def __init__(self, key: str, reason: Note) -> None:
        self.reason = note("filter_error", key=key, reason=reason)
        super().__init__(ENGLISH.say(self.reason))


def nearest(name: str, known: Iterable[str]) -> Note | None:
    """A clause that offers the known name closest to a mistyped one."""
    closest = closest_name(name, known)
    return None if closest is None else note("nearest_name", name=closest)


def not_found(what: str, name: str) -> Refusal:
    return Refusal(404, f"no_such_{what}", name=quoted(name))
