"""The `since` and `until` of a query, as people write them."""

import re
from collections.abc import Set
from datetime import UTC, date, tzinfo

from analytics.instants import DAY_US, MINUTE_US, day_start
from analytics.notes import note
from ingest.meters.clocks import RepeatedTime, instant_of, parse_iso
from ingest.meters.messages import Unusable, quoted
from service.outputs.console.refusals import FilterError

_UNIT_US = {"m": MINUTE_US, "h": 60 * MINUTE_US, "d": DAY_US}
_AGO = re.compile(r"([0-9]{1,5})([mhd])")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
# A plus sign that was not escaped in a URL arrives as a space.
_LOST_PLUS = re.compile(r"(?<=:\d\d)(\.\d+)? (?=\d\d:?\d\d$)")


def parse_time_filter(name: str, text: str, zones: Set[tzinfo], now_us: int) -> int:
    """`zones` are those of the networks asked about; `datetime.UTC` stands for a site that names none."""
    if ago := _AGO.fullmatch(text):
        return now_us - int(ago[1]) * _UNIT_US[ago[2]]
    try:
        if _DAY.fullmatch(text):
            return day_start(date.fromisoformat(text), _only_zone(name, zones))
        moment = parse_iso(_LOST_PLUS.sub(r"\1+", text))
    except (Unusable, ValueError, OverflowError):
        raise FilterError(name, note("not_a_time", given=quoted(text))) from None
    zone = moment.tzinfo or _only_zone(name, zones)
    if moment.tzinfo is None and zone is UTC:
        raise FilterError(name, note("time_has_no_zone", time=moment.isoformat()))
    try:
        return instant_of(moment, zone)
    except Unusable as error:
        kind = "time_repeated" if isinstance(error, RepeatedTime) else "time_skipped"
        raise FilterError(name, note(kind, time=moment.isoformat(), zone=str(zone))) from None


def _only_zone(name: str, zones: Set[tzinfo]) -> tzinfo:
    if len(zones) > 1:
        raise FilterError(name, note("zones_differ"))
    return next(iter(zones), UTC)
