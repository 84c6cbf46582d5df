"""What a user can say about files that do not say it themselves."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal, TypeAlias

from ingest.meters.units import DurationUnit, VoltageUnit

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
DecimalMark: TypeAlias = Literal["comma", "point"]
VoltageMeaning: TypeAlias = Literal["residual", "depth"]
LogKind: TypeAlias = Literal["events", "readings"]

COLUMN_FIELDS = (
    "meter", "phase", "start", "date", "time", "millisecond", "end", "duration", "type",
    "voltage", "voltage_a", "voltage_b", "voltage_c", "voltage_max",
    "prefault", "prefault_a", "prefault_b", "prefault_c",
    "thd", "thd_a", "thd_b", "thd_c", "pst", "pst_a", "pst_b", "pst_c", "unbalance",
)  # fmt: skip
WORST_PHASE = "worst"


@dataclass(frozen=True, slots=True)
class FileOptions:
    meter: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of one of `COLUMN_FIELDS` and a header."""
    usual_columns: tuple[tuple[str, str], ...] = ()
    """The same from the site file. A file need not have them, as a meter may write several kinds of log."""
    phase: str | None = None
    date_order: DateOrder | None = None
    timezone: tzinfo | None = None
    repeated_hour: Literal["first", "second"] | None = None
    decimal: DecimalMark | None = None
    voltage_unit: VoltageUnit | None = None
    voltage_is: VoltageMeaning | None = None
    log: LogKind | None = None
    duration_unit: DurationUnit | None = None
    sheet: str | None = None
    voltage_channels: str | None = None
    current_channels: str | None = None
    remark: Callable[[str], None] = lambda _text: None
    """Is told what was assumed or passed over."""
    written_part: Callable[[str], str] = lambda text: text
    """Of a text that another program may still be writing, the part to read."""
