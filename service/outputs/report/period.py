"""The time that a report covers: a calendar month, or the measurement that answers a complaint."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from typing import Literal, Self, TypeAlias

from analytics.errors import InputError
from analytics.instants import DAY_US, day_start, local_day
from analytics.prodist.impact_factor import WINDOW_DAYS
from analytics.prodist.steady_state import INTERVAL_US, SET_SIZE

Measurement: TypeAlias = Literal["30d", "168h"]
"""PRODIST module 8, section 8.1: 30 days for events (item 10.4.1), and 168 hours for voltage (10.3.1)."""

LENGTH_US: dict[Measurement, int] = {"30d": WINDOW_DAYS * DAY_US, "168h": SET_SIZE * INTERVAL_US}


@dataclass(frozen=True, slots=True)
class Period:
    kind: Literal["month"] | Measurement
    start_us: int
    end_us: int
    """Not included."""
    zone: tzinfo

    @classmethod
    def month_named(cls, text: str, zone: tzinfo) -> Self:
        match = re.fullmatch(r"(2[0-9]{3})-(0?[1-9]|1[0-2])", text.strip())
        if match is None:
            raise InputError(f"--month: {text[:40]!r} is not a month from 2000 on; write it as 2026-03")
        return cls.month_of(date(int(match[1]), int(match[2]), 1), zone)

    @classmethod
    def month_of(cls, day: date, zone: tzinfo) -> Self:
        first = day.replace(day=1)
        following = first + timedelta(days=monthrange(day.year, day.month)[1])
        return cls("month", day_start(first, zone), day_start(following, zone), zone)

    @classmethod
    def measurement(cls, kind: Measurement, since_us: int, zone: tzinfo) -> Self:
        return cls(kind, since_us, since_us + LENGTH_US[kind], zone)

    @property
    def first_day(self) -> date:
        return local_day(self.start_us, self.zone)

    @property
    def last_day(self) -> date:
        return local_day(self.end_us - 1, self.zone)

    @property
    def month(self) -> str:
        """The month of reference, which for a measurement is the one in which it ended (item 2.5.1.7)."""
        return f"{self.last_day:%Y-%m}"

    def holds(self, instant_us: int) -> bool:
        return self.start_us <= instant_us < self.end_us
