"""A calendar month in a site's zone."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from typing import Self

from analytics.errors import InputError
from analytics.instants import day_start, local_day


@dataclass(frozen=True, slots=True)
class Month:
    first_day: date
    zone: tzinfo

    @classmethod
    def named(cls, text: str, zone: tzinfo) -> Self:
        match = re.fullmatch(r"(2[0-9]{3})-(0?[1-9]|1[0-2])", text.strip())
        if match is None:
            raise InputError(f"--month: {text[:40]!r} is not a month from 2000 on; write it as 2026-03")
        return cls(date(int(match[1]), int(match[2]), 1), zone)

    @classmethod
    def holding(cls, instant_us: int, zone: tzinfo) -> Self:
        return cls(local_day(instant_us, zone).replace(day=1), zone)

    @property
    def last_day(self) -> date:
        return self.first_day.replace(day=monthrange(self.first_day.year, self.first_day.month)[1])

    @property
    def start_us(self) -> int:
        return day_start(self.first_day, self.zone)

    @property
    def end_us(self) -> int:
        """The first instant of the next month."""
        return day_start(self.last_day + timedelta(days=1), self.zone)

    def __str__(self) -> str:
        return f"{self.first_day:%Y-%m}"
