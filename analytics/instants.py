"""Time inside Sagwatch: whole microseconds since 1970, in UTC. Names that hold one end in `_us`."""

from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache

MILLISECOND_US = 1_000
SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
DAY_US = 86_400 * SECOND_US

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def from_datetime(moment: datetime) -> int:
    """The instant of a datetime that has a zone."""
    return (moment - _EPOCH) // _MICROSECOND


def to_datetime(instant_us: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(microseconds=instant_us)).astimezone(zone)


def to_iso(instant_us: int, zone: tzinfo = UTC) -> str:
    """ISO 8601 with its offset, to the millisecond unless the instant is finer."""
    precision = "microseconds" if instant_us % MILLISECOND_US else "milliseconds"
    return to_datetime(instant_us, zone).isoformat(timespec=precision)


def to_compact_iso(instant_us: int) -> str:
    """Such as 20260314T174511Z. Every incident's id has one, and `strftime` takes five times as long."""
    day, second = divmod(instant_us // SECOND_US, DAY_US // SECOND_US)
    return f"{_compact_date(day)}T{second // 3600 * 10_000 + second // 60 % 60 * 100 + second % 60:06}Z"


@lru_cache(maxsize=1024)
def _compact_date(day: int) -> str:
    return f"{to_datetime(day * DAY_US):%Y%m%d}"


def local_day(instant_us: int, zone: tzinfo) -> date:
    return to_datetime(instant_us, zone).date()


def day_start(day: date, zone: tzinfo) -> int:
    """The first instant of a local day, also where clocks skip its midnight."""
    return from_datetime(datetime(day.year, day.month, day.day, tzinfo=zone))
