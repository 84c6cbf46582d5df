"""How a meter's files are read: its `files` key in the site file."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field, field_validator

from analytics.settings import Settings
from ingest.files.options import (
    COLUMN_FIELDS,
    WORST_PHASE,
    DateOrder,
    DecimalMark,
    FileOptions,
    LogKind,
    VoltageMeaning,
)
from ingest.meters.units import DurationUnit, VoltageUnit, phases_named

_Channels = Annotated[tuple[Annotated[int, Field(ge=1, le=999_999)], ...], Field(min_length=1, max_length=60)]


class FileSettings(Settings):
    """Each key is the option of `import` with that name. An option that is given overrides the key."""

    columns: dict[str, str] = Field(default_factory=dict)
    """Headers by field, such as `{ voltage = "Nível" }`. Each applies to the files that have that header."""
    phase: str | None = None
    """For rows that name no phase: "worst", or phases such as "A"."""
    date_order: DateOrder | None = None
    """How to read a date such as 05/11/2016."""
    repeated_hour: Literal["first", "second"] | None = None
    """Which pass of the hour that repeats when clocks go back."""
    decimal: DecimalMark | None = None
    """The decimal mark of a number such as 1.040."""
    voltage_unit: VoltageUnit | None = None
    """The unit of voltages that have none."""
    voltage_is: VoltageMeaning | None = None
    """Whether an event log's voltage is what was left, or how far it fell."""
    duration_unit: DurationUnit | None = None
    """The unit of durations that have none."""
    log: LogKind | None = None
    """What its logs hold, where that is in doubt."""
    sheet: str | None = None
    """The only sheet of a workbook that is read."""
    voltage: _Channels | None = None
    """A recording's voltage channels, such as `[5, 6, 7]`."""
    current: _Channels | None = None
    """A recording's current channels."""

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        if unknown := [field for field in columns if field not in COLUMN_FIELDS]:
            raise ValueError(f'"{unknown[0][:40]}" is not one of the fields: {", ".join(COLUMN_FIELDS)}')
        return columns

    @field_validator("phase")
    @classmethod
    def _known_phase(cls, phase: str | None) -> str | None:
        if phase is not None and phase.lower() != WORST_PHASE and not phases_named(phase):
            raise ValueError(f'give "{WORST_PHASE}", or one or more of A, B and C')
        return phase

    def under(self, options: FileOptions) -> FileOptions:
        """The options, with these settings for whatever they leave open."""
        given = {field for field, _ in options.columns}
        return replace(
            options,
            usual_columns=tuple(pair for pair in self.columns.items() if pair[0] not in given),
            phase=options.phase or self.phase,
            date_order=options.date_order or self.date_order,
            repeated_hour=options.repeated_hour or self.repeated_hour,
            decimal=options.decimal or self.decimal,
            voltage_unit=options.voltage_unit or self.voltage_unit,
            voltage_is=options.voltage_is or self.voltage_is,
            duration_unit=options.duration_unit or self.duration_unit,
            log=options.log or self.log,
            sheet=options.sheet or self.sheet,
            voltage_channels=options.voltage_channels or _listed(self.voltage),
            current_channels=options.current_channels or _listed(self.current),
        )


def _listed(numbers: tuple[int, ...] | None) -> str | None:
    return ",".join(map(str, numbers)) if numbers else None
