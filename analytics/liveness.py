"""Whether a meter was alive, from its heartbeats, readings and last wills."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from analytics.instants import DAY_US, MINUTE_US, SECOND_US
from analytics.meter import Meter

SIGNS_WEIGHED = 9
MEMORY_US = 7 * DAY_US
"""A sign older than this says nothing about a meter at a fault."""
WILL_DELAY_US = 2 * MINUTE_US
"""A broker publishes a last will only once the keep-alive has run out, so the meter died earlier."""

_MISSED_BEATS = 3
_UNKNOWN_RHYTHM_US = 30 * MINUTE_US
_LEAST_GUESS_US = MINUTE_US


class Sign(NamedTuple):
    """A heartbeat or a reading; with `online` false, a last will."""

    time_us: int
    online: bool


def patience_us(meter: Meter, signs: Sequence[Sign]) -> int:
    """How long a meter may say nothing: three of its periods, as configured or as its last signs show."""
    if meter.heartbeat_s is not None:
        return round(min(_MISSED_BEATS * meter.heartbeat_s * SECOND_US, 365 * DAY_US))
    beats = sorted({sign.time_us for sign in signs if sign.online})
    gaps = sorted(later - earlier for earlier, later in pairwise(beats))
    if len(gaps) < 2:
        return _UNKNOWN_RHYTHM_US
    # The longest of several gaps may have been an outage.
    period_us = gaps[-2] if len(gaps) >= 4 else gaps[-1]
    return max(_MISSED_BEATS * period_us, _LEAST_GUESS_US)


def was_alive(meter: Meter, signs: Sequence[Sign], instant_us: int, site_beats: bool) -> bool:
    """Given its last signs up to then. Where no meter of the site beats, only a will speaks against it."""
    if not signs:
        return not site_beats
    last = max(signs)
    return last.online and instant_us - last.time_us <= patience_us(meter, signs)
