"""Whether a meter is or was alive, from its heartbeats, readings and last wills.

A live message counts from its arrival, so a meter's wrong clock does not matter. One from a file, or from a
backlog that waited somewhere, counts from the meter's own time.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from analytics.instants import DAY_US, MINUTE_US, SECOND_US
from analytics.meter import Meter

SIGNS_WEIGHED = 9
MEMORY_US = 7 * DAY_US
"""A sign older than this says nothing about a meter at a fault."""
WILL_DELAY_US = 2 * MINUTE_US
"""A broker publishes a last will only once the keep-alive has run out, so the meter died earlier."""
CLOCK_ERROR_US = 30 * MINUTE_US
"""A lone message that arrives later than this was delayed on its way, and not stamped by a slow clock."""

_MISSED_BEATS = 3
_UNKNOWN_PERIOD_TIMEOUT_US = 30 * MINUTE_US
_SHORTEST_GUESSED_TIMEOUT_US = MINUTE_US
_NEGLIGIBLE_LAG_US = 2 * SECOND_US
_BACKLOG_SPEED = 10
"""Messages that arrive this many times faster than they were stamped are a backlog."""


class JournalledSign(NamedTuple):
    """A heartbeat, reading or last will as the journal has it."""

    time_us: int
    online: bool
    arrival_us: int
    """0 for one from a file."""


class SignOfLife(NamedTuple):
    """When a meter is known to have been alive; with `online` false, gone."""

    time_us: int
    online: bool


def as_heard(said: Sequence[JournalledSign]) -> Iterator[SignOfLife]:
    """For messages of one meter and kind, in the order of their own times."""
    for at, one in enumerate(said):
        yield SignOfLife(one.arrival_us if _came_promptly(said, at) else one.time_us, one.online)


def clock_lag_us(said: Sequence[JournalledSign]) -> int:
    """How far the meter's clock seems to be behind ours; 0 where nothing shows that it is off."""
    lags = (
        said[at].arrival_us - said[at].time_us
        for at in reversed(range(len(said)))
        if _came_promptly(said, at)
    )
    return next((lag_us for lag_us in lags if abs(lag_us) > _NEGLIGIBLE_LAG_US), 0)


def _came_promptly(said: Sequence[JournalledSign], at: int) -> bool:
    one = said[at]
    if not one.arrival_us or one.time_us >= one.arrival_us:
        return bool(one.arrival_us)
    gaps = [
        (abs(other.time_us - one.time_us), abs(other.arrival_us - one.arrival_us))
        for other in (*said[max(at - 1, 0) : at], *said[at + 1 : at + 2])
        if other.arrival_us and other.time_us != other.arrival_us
    ]
    if any(own_us > _BACKLOG_SPEED * arrival_us and 2 * own_us >= SECOND_US for own_us, arrival_us in gaps):
        return False
    keeps_pace = any(
        own_us >= SECOND_US and abs(own_us - arrival_us) < own_us / 4 for own_us, arrival_us in gaps
    )
    return keeps_pace or one.arrival_us - one.time_us <= CLOCK_ERROR_US


def timeout_us(meter: Meter, signs: Sequence[SignOfLife]) -> int:
    """How long a meter may say nothing: three of its periods, as configured or as its last signs show."""
    if meter.heartbeat_s is not None:
        return round(min(_MISSED_BEATS * meter.heartbeat_s * SECOND_US, 365 * DAY_US))
    beats = sorted({sign.time_us for sign in signs if sign.online})
    gaps = sorted(later - earlier for earlier, later in pairwise(beats))
    if len(gaps) < 2:
        return _UNKNOWN_PERIOD_TIMEOUT_US
    # The longest of several gaps may have been an outage.
    period_us = gaps[-2] if len(gaps) >= 4 else gaps[-1]
    return max(_MISSED_BEATS * period_us, _SHORTEST_GUESSED_TIMEOUT_US)


def was_alive(meter: Meter, signs: Sequence[SignOfLife], instant_us: int, site_beats: bool) -> bool:
    """Whether a meter was alive at that time, judged by its last signs of life before it.

    On a site where no meter sends heartbeats, a meter counts as alive unless it left a last will.
    """
    recent = [sign for sign in signs if sign.time_us >= instant_us - MEMORY_US]
    if not recent:
        return not site_beats
    last = max(recent)
    return last.online and instant_us - last.time_us <= timeout_us(meter, recent)


class LastHeard(NamedTuple):
    """The last that is known of a meter which is expected to keep sending."""

    time_us: int | None
    timeout_us: int
    left_will: bool = False

    def is_present(self, now_us: int) -> bool:
        return not self.left_will and self.time_us is not None and now_us - self.time_us <= self.timeout_us

    def is_silent(self, now_us: int, listening_since_us: int | None) -> bool:
        """Silence says nothing about a meter for the time that Sagwatch was not listening."""
        if self.left_will:
            return True
        if listening_since_us is None:
            return False
        return now_us - max(self.time_us or 0, listening_since_us) > self.timeout_us


def last_heard(meter: Meter, signs: Sequence[SignOfLife], event_us: int | None) -> LastHeard | None:
    """`event_us` is when its last event was heard. None for a meter that is not expected to send anything."""
    if not signs and meter.heartbeat_s is None:
        return None
    allowed_us = timeout_us(meter, signs)
    last = max(signs, default=None)
    if event_us is not None and (last is None or event_us >= last.time_us):
        never_beats = meter.heartbeat_s is None and not any(sign.online for sign in signs)
        return None if never_beats else LastHeard(event_us, allowed_us)
    return (
        LastHeard(None, allowed_us) if last is None else LastHeard(last.time_us, allowed_us, not last.online)
    )
