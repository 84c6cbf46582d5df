"""What a payload becomes: messages, or the reason why it was set aside."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from analytics.events import Event, EventOpened, Indication, Reading, Status, SupplyReport, Switching, Trip
from analytics.two_ended.reports import LineEndReport

Message: TypeAlias = (
    Event | EventOpened | Reading | Status | Trip | Switching | Indication | SupplyReport | LineEndReport
)

NO_TIME_IN_FILE = "time is missing, and in a file there is no arrival to stand for it"

_REASON_CHARS = 500
_QUOTED_CHARS = 60


class Unusable(Exception):
    """A message or a row that cannot be used. The text is the reason."""


@dataclass(frozen=True, slots=True)
class Arrival:
    """When and how a payload came, which decides whether that moment can stand for a missing time."""

    time_us: int
    way: Literal["live", "retained", "file"] = "live"

    def as_own_time(self) -> int:
        if self.way == "retained":
            raise Unusable("the message is retained and has no time, so its age is unknown")
        return self.as_status_time()

    def as_status_time(self) -> int:
        """The time for a status that has none.

        A retained status still holds on arrival: otherwise the meter's last will would have replaced it.
        """
        if self.way == "file":
            raise Unusable(NO_TIME_IN_FILE)
        return self.time_us


@dataclass(frozen=True, slots=True)
class Rejection:
    """Input that was set aside, with what it takes to try it again."""

    reason: str
    source: str
    """The topic, or `file:line`."""
    payload: bytes = b""
    from_file: bool = False


def reject(reason: object, source: str, payload: bytes, from_file: bool = False) -> Rejection:
    """A rejection whose reason is one short printable line, whatever the sender wrote."""
    return Rejection(_escaped(str(reason)[:_REASON_CHARS]), source, payload, from_file)


def quoted(value: object) -> str:
    """A sender's value, cut short and made printable, for a reason."""
    text = str(value)
    return f'"{_escaped(text[:_QUOTED_CHARS])}{"…" if text[_QUOTED_CHARS:] else ""}"'


def _escaped(text: str) -> str:
    return text if text.isprintable() else text.encode("unicode_escape").decode()
