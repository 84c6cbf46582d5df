"""Where a meter's JSON holds each value: a `[formats.NAME]` table of the site file."""

import re
from typing import Annotated, Self

import jmespath
from jmespath.exceptions import JMESPathError
from pydantic import AfterValidator, Field, model_validator

from analytics.settings import Settings
from ingest.meters.shapes import Phase
from ingest.meters.units import DurationUnit, VoltageUnit

EPOCH_UNITS_US = {"epoch_s": 1_000_000, "epoch_ms": 1_000, "epoch_us": 1}


def _compiles(path: str) -> str:
    try:
        jmespath.compile(path)
    except (JMESPathError, RecursionError):
        raise ValueError(
            f"{path!r} is not a JMESPath expression; a name with a space, a dash or an accent "
            "needs double quotes, as in '\"L1-N\".min'"
        ) from None
    return path


def _known_time_format(text: str) -> str:
    if text == "iso" or text in EPOCH_UNITS_US:
        return text
    codes = re.findall("%(.?)", text)
    needed = ("Yy", "mbBj", "dj", "HI", "M")
    known = set(codes) <= set("YymbBjdHIMSfpzaA") and len(set(codes)) == len(codes)
    if not known or not all(set(choices) & set(codes) for choices in needed):
        raise ValueError(
            'give "iso", "epoch_s", "epoch_ms", "epoch_us" or a pattern with the date and the time, '
            'such as "%d/%m/%Y %H:%M:%S.%f"'
        )
    return text


FieldPath = Annotated[str, Field(max_length=500), AfterValidator(_compiles)]
PhasePaths = Annotated[dict[Phase, FieldPath], Field(min_length=1)]


class PartMapping(Settings):
    each: FieldPath | None = None
    """A list in the message. The other paths then start at each of its items."""
    when: FieldPath | None = None
    """Only what makes this true is read."""


class VoltagesMapping(PartMapping):
    """Each quantity is a path for each phase, or one path that holds for the phases in `phase`."""

    voltage: FieldPath | PhasePaths
    phase: FieldPath | None = None


class EventMapping(VoltagesMapping):
    start: FieldPath
    duration: FieldPath | None = None
    duration_unit: DurationUnit | None = None
    end: FieldPath | None = None
    prefault: FieldPath | PhasePaths | None = None
    current_a: FieldPath | PhasePaths | None = None
    angle_jump_deg: FieldPath | PhasePaths | None = None

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if (self.duration is None) == (self.end is None):
            raise ValueError("give either duration or end")
        if (self.duration is None) != (self.duration_unit is None):
            raise ValueError('duration and duration_unit ("ms", "s", "min" or "cycles") go together')
        return self


class ReadingMapping(VoltagesMapping):
    time: FieldPath | None = None
    thd_pct: FieldPath | PhasePaths | None = None
    pst: FieldPath | PhasePaths | None = None
    unbalance_pct: FieldPath | None = None


class StatusMapping(PartMapping):
    online: FieldPath
    time: FieldPath | None = None


class MappedFormat(Settings):
    voltage_unit: VoltageUnit
    time_format: Annotated[str, AfterValidator(_known_time_format)] = "iso"
    ignore: FieldPath | None = None
    """Messages that make this true are dropped. Others that fit no part are set aside."""
    event: EventMapping | None = None
    reading: ReadingMapping | None = None
    status: StatusMapping | None = None

    @property
    def parts(self) -> list[EventMapping | ReadingMapping | StatusMapping]:
        return [part for part in (self.event, self.reading, self.status) if part is not None]

    @model_validator(mode="after")
    def _parts_differ(self) -> Self:
        if not self.parts:
            raise ValueError("give an event, a reading or a status table")
        if len(self.parts) > 1 and any(part.each is None and part.when is None for part in self.parts):
            raise ValueError("with more than one of event, reading and status, each needs a when or an each")
        return self
