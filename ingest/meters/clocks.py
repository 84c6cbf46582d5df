"""From the time that a meter wrote to an instant, without guessing a zone."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Literal, TypeAlias

from analytics.instants import DAY_US, from_datetime, to_iso
from ingest.meters.messages import Unusable, quoted

RepeatedHour: TypeAlias = Literal["first", "second"]

AHEAD_OF_ARRIVAL = "is over a day after the message arrived"
"""Either the sender's clock is ahead, or this machine's is behind."""

_EARLIEST_US = from_datetime(datetime(2000, 1, 1, tzinfo=UTC))
# `fromisoformat` alone would read a bare date as midnight, and the offset of "2026-03-01-03:00" as a time.
_DATE_THEN_TIME = re.compile(r"\d{4}-?\d\d-?\d\d[T ]\d\d:?\d\d")


class NoZone(Unusable):
    """A local time, where nothing names the zone."""


class RepeatedTime(Unusable):
    """A local time that happens twice, because clocks go back."""


def parse_iso(text: str) -> datetime:
    spelled = text.strip().upper()
    if _DATE_THEN_TIME.match(spelled):
        try:
            return datetime.fromisoformat(spelled)
        except ValueError:
            pass
    raise Unusable(f"{quoted(text)} is not an ISO 8601 time such as 2026-03-01T01:23:53.688-03:00")


def instant_of(moment: datetime, zone: tzinfo | None, repeated: RepeatedHour | None = None) -> int:
    """The instant of a time, in `zone` unless it has its own."""
    if moment.tzinfo is not None:
        return from_datetime(moment)
    if zone is None:
        raise NoZone(
            f"the time {moment.isoformat()} has no zone: add its offset, or set timezone in the site file"
        )
    first_us = from_datetime(moment.replace(tzinfo=zone))
    second_us = from_datetime(moment.replace(tzinfo=zone, fold=1))
    if first_us > second_us:
        raise Unusable(f"the time {moment.isoformat()} does not exist in {zone}: clocks went forward past it")
    if first_us < second_us and repeated is None:
        raise RepeatedTime(
            f"the time {moment.isoformat()} is ambiguous in {zone}: clocks went back, and it happened twice"
        )
    return second_us if repeated == "second" else first_us


@dataclass(frozen=True, slots=True)
class Clock:
    """A sender's clock: the zone of its local times, and how far ahead it runs."""

    zone: tzinfo | None
    ahead_us: int = 0
    repeated: RepeatedHour | None = None

    def read(self, text: str, arrival_us: int) -> int:
        return self.corrected(instant_of(parse_iso(text), self.zone, self.repeated), arrival_us)

    def corrected(self, instant_us: int, arrival_us: int) -> int:
        instant_us -= self.ahead_us
        if instant_us < _EARLIEST_US:
            raise Unusable(f"wrong clock: {_shown(instant_us)} is before 2000")
        if instant_us > arrival_us + DAY_US:
            raise Unusable(f"wrong clock: {_shown(instant_us)} {AHEAD_OF_ARRIVAL}")
        return instant_us


def _shown(instant_us: int) -> str:
    try:
        return to_iso(instant_us)
    except OverflowError:
        return "the time"
