"""The report's words, and each language's way of writing numbers and times."""

import tomllib
from dataclasses import dataclass
from datetime import date, datetime
from importlib.resources import files

from analytics.errors import InputError
from analytics.instants import MINUTE_US

_CODES = {"en": "en", "pt": "pt-BR", "pt-br": "pt-BR"}


@dataclass(frozen=True, slots=True)
class Language:
    code: str
    texts: dict[str, dict[str, str]]
    """By section and key."""

    def __call__(self, name: str, /, **values: object) -> str:
        """The text at `section.key`, with its placeholders filled. A `count` of 1 takes `key_one`, if any."""
        section, key = name.split(".")
        if values.get("count") == 1 and f"{key}_one" in self.texts[section]:
            key += "_one"
        return self.texts[section][key].format(**values)

    @property
    def decimal_comma(self) -> bool:
        return self("format.decimal_mark") == ","

    def number(self, value: float, decimals: int | None = None) -> str:
        """With no thousands mark, which the other language would read as a decimal one."""
        text = f"{value:g}" if decimals is None else f"{value:z.{decimals}f}"
        return text.replace(".", self("format.decimal_mark"))

    def money(self, amount: float, currency: str) -> str:
        return f"{currency} {self.number(amount, 2)}".strip()

    def duration(self, duration_us: int) -> str:
        hours, minutes = divmod(round(duration_us / MINUTE_US), 60)
        return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"

    def day_with_month_name(self, day: date) -> str:
        return f"{day:%d}/{self('format.month_names').split()[day.month - 1][:3]}/{day.year}"

    def day(self, day: date) -> str:
        return day.strftime(self("format.day"))

    def time(self, moment: datetime, *, milliseconds: bool) -> str:
        seconds = f":{moment:%S}{self('format.decimal_mark')}{moment.microsecond // 1000:03}"
        return f"{self.day(moment)} {moment:%H:%M}{seconds if milliseconds else ''}"

    def month(self, day: date) -> str:
        return self("format.month", name=self("format.month_names").split()[day.month - 1], year=day.year)


def load_language(name: str) -> Language:
    code = _CODES.get(name.lower().replace("_", "-"))
    if code is None:
        raise InputError(f"--language: {name[:40]!r} is not one of en and pt-BR")
    path = files("service.outputs.report") / "languages" / f"{code}.toml"
    return Language(code, tomllib.loads(path.read_text(encoding="utf-8")))
