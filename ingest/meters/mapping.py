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
    """The RMS voltage. Of an event it is what remains, and not the depth."""
    phase: FieldPath | None = None
    """A name such as A, L1, R or AB. Without it, one path holds for all of the meter's phases."""


class EventMapping(VoltagesMapping):
    start: FieldPath
    """When the event began."""
    duration: FieldPath | None = None
    """A null there marks an event that is still open."""
    duration_unit: DurationUnit | None = None
    """Goes with `duration`."""
    end: FieldPath | None = None
    """In place of `duration`."""
    prefault: FieldPath | PhasePaths | None = None
    """The voltage just before the event."""
    current_a: FieldPath | PhasePaths | None = None
    """The RMS current during the event."""
    angle_jump_deg: FieldPath | PhasePaths | None = None
    """The voltage's angle during the event, less its angle before."""

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if (self.duration is None) == (self.end is None):
            raise ValueError("give either duration or end")
        if (self.duration is None) != (self.duration_unit is None):
            raise ValueError('duration and duration_unit ("ms", "s", "min" or "cycles") go together')
        return self


class ReadingMapping(VoltagesMapping):
    time: FieldPath | None = None
    """Without it, a reading takes the time of its arrival."""
    thd_pct: FieldPath | PhasePaths | None = None
    """The voltage's total harmonic distortion."""
    pst: FieldPath | PhasePaths | None = None
    """The short-term flicker."""
    unbalance_pct: FieldPath | None = None
    """The negative-sequence unbalance."""
    thd_even_pct: FieldPath | PhasePaths | None = None
    """PRODIST's DTTp."""
    thd_odd_pct: FieldPath | PhasePaths | None = None
    """PRODIST's DTTi."""
    thd_triplen_pct: FieldPath | PhasePaths | None = None
    """PRODIST's DTT3."""
    line_voltage: PhasePaths | None = None
    """AB, BC and CA under A, B and C, where `voltage` is to neutral. They give the unbalance."""
    interval_s: FieldPath | None = None
    """For a meter whose `time` is the end of an interval, that interval's length. The start is stored."""
    mean_line_voltage: FieldPath | None = None
    """Read only where no phase has a voltage. It then stands for all of the meter's phases."""


class StatusMapping(PartMapping):
    online: FieldPath
    """True or false, such as `state == 'up'`."""
    time: FieldPath | None = None
    """Without it, a status takes the time of its arrival."""


class MappedFormat(Settings):
    voltage_unit: VoltageUnit
    """Of every voltage in its messages."""
    time_format: Annotated[str, AfterValidator(_known_time_format)] = "iso"
    """One of "iso", "epoch_s", "epoch_ms", "epoch_us", or a `strptime` pattern."""
    ignore: FieldPath | None = None
    """Messages that make this true are dropped. Others that fit no part are set aside."""
    event: EventMapping | None = None
    """Where a sag or swell is."""
    reading: ReadingMapping | None = None
    """Where a periodic reading is."""
    status: StatusMapping | None = None
    """Where a heartbeat or a last will is."""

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
