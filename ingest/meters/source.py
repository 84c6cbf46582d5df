"""A meter together with the way that it publishes."""

import math
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from analytics.meter import Meter
from analytics.settings import Identifier
from ingest.files.settings import FileSettings
from ingest.meters.messages import Unusable
from ingest.meters.shapes import MAX_VOLTAGE_PU
from ingest.meters.topics import valid_filter
from ingest.meters.units import VoltageUnit
from ingest.modbus.maps import ModbusLink

NATIVE_FORMAT = "sagwatch"
READINGS_ONLY_FORMATS = ("shelly", "tasmota", "kron")
BUILT_IN_FORMATS = (NATIVE_FORMAT, "pqopen", *READINGS_ONLY_FORMATS)

_Scale = Annotated[float, Field(ge=1e-3, le=1e7)]


class MeterSource(Meter):
    """One `[[meters]]` table of the site file."""

    format: Identifier = NATIVE_FORMAT
    """A built-in format, or the name of a `[formats.NAME]` table."""
    topic: Annotated[str, AfterValidator(valid_filter)] | None = None
    """Where a meter with a `format` publishes, if not on that format's usual topic."""
    timezone: ZoneInfo | None = None
    """The zone of this meter's local times, where it is not the site's."""
    vt_ratio: _Scale | None = None
    """Primary volts for each volt that the meter reports."""
    reference_v: _Scale | None = None
    """The volts, as the meter reports them, that are 1 pu."""
    modbus: ModbusLink | None = None
    """Where `serve` polls it for readings."""
    files: FileSettings | None = None
    """How its files are read, where they leave that open."""

    @model_validator(mode="after")
    def _polls_are_heartbeats(self) -> Self:
        if self.modbus and self.heartbeat_s is None:
            object.__setattr__(self, "heartbeat_s", max(self.modbus.every_s, self.modbus.timeout_s))
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.topic is not None and self.format == NATIVE_FORMAT:
            raise ValueError("a topic needs a format: Sagwatch's own messages have fixed topics")
        if self.vt_ratio is not None and self.reference_v is not None:
            raise ValueError("give vt_ratio or reference_v, not both")
        if abs(self.clock_offset_ms) > 1e13:
            raise ValueError("clock_offset_ms is more than 300 years")
        return self

    @property
    def base_v(self) -> float:
        """1 pu in the meter's own volts: phase to neutral in wye, line to line in delta, behind any VT."""
        return self.reference_v or self.nominal_v / (self.vt_ratio or 1)

    def per_unit(self, value: float, unit: VoltageUnit) -> float:
        """Rounded, so that 89.7% and 0.897 pu are the same voltage."""
        base = {"pu": 1, "percent": 100, "volts": self.base_v, "kv": self.base_v / 1000}[unit]
        if unit in ("volts", "kv") and MAX_VOLTAGE_PU * base < value < math.inf:
            raise Unusable(
                f"{value:g} {unit} would be {value / base:.3g} pu, where 1 pu is {self.base_v:.5g} V: "
                f'check the unit, and nominal_kv and vt_ratio of meter "{self.id}"'
            )
        return round(value / base, 9)

    def line_per_unit(self, value: float, unit: VoltageUnit) -> float:
        """Of a voltage between lines, whatever the meter's own wiring."""
        is_relative = unit in ("pu", "percent")
        return self.per_unit(
            value if is_relative else value * self.nominal_v / (self.nominal_kv * 1000), unit
        )
