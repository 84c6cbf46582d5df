"""The short-line fault test of IEC 62271-100: a supply side, and the sawtooth of a line across from it."""

from dataclasses import dataclass
from math import sqrt

from analytics.notes import note
from analytics.trv import standard
from analytics.trv.envelope import Envelope, supply_envelope, terminal_envelope
from analytics.trv.rating import Rating

_PRINTED_DIGITS = 1.01
"""The tables have three digits, so a test wave drawn from them may stand this far above our envelope."""


@dataclass(frozen=True, slots=True)
class ShortLineTest:
    supply: Envelope
    line: Envelope
    both: Envelope
    """Their sum, which bounds the voltage across the pole."""


def is_tested(rating: Rating) -> bool:
    """Class S1 has no short-line rating, and a maker's envelope replaces the standard's tests."""
    is_cable_class = rating.breaker_class == "S1" and rating.voltage_kv not in standard.HIGH_VOLTAGE
    return rating.envelope is None and not is_cable_class


def short_line_test(rating: Rating, frequency_hz: float, fault_ka: float | None = None) -> ShortLineTest:
    """The line rises at s · I, for the test's current I, to k · (1 − I / Isc) · Ur · √(2/3).

    With a `fault_ka` below the test's current, the peak is that of the longer line which would give that
    current. The rating covers it, since it is the same line, and it rises more slowly.
    """
    assert rating.voltage_kv is not None
    assert rating.interrupting_ka is not None
    tested = standard.L90_SHARE if rating.voltage_kv >= standard.L90_FROM_KV else standard.L75_SHARE
    share = tested if fault_ka is None else min(tested, fault_ka / rating.interrupting_ka)
    rate = standard.LINE_RATE_PER_KA_AT_60_HZ * frequency_hz / 60 * tested * rating.interrupting_ka
    peak_kv = standard.LINE_PEAK_FACTOR * (1 - share) * rating.voltage_kv * sqrt(2 / 3)
    supply, line = supply_envelope(rating), Envelope("short-line", ((peak_kv / rate, peak_kv),))
    highest_kv = terminal_envelope(rating, "T100").peak_kv
    return ShortLineTest(
        supply, line, _sum(supply, line, highest_kv, 1 if fault_ka is None else _PRINTED_DIGITS)
    )


def _sum(supply: Envelope, line: Envelope, highest_kv: float, scale: float) -> Envelope:
    """It ends at `highest_kv`, if it gets there: no test at this current went higher."""
    corners = [(0.0, 0.0)]
    for time_us in sorted({time_us for time_us, _ in supply.corners + line.corners}):
        (last_us, last_kv), total_kv = corners[-1], scale * (supply.at(time_us) + line.at(time_us))
        if total_kv >= highest_kv:
            share = (highest_kv - last_kv) / (total_kv - last_kv)
            corners.append((last_us + share * (time_us - last_us), highest_kv))
            break
        corners.append((time_us, total_kv))
    return Envelope("short-line", tuple(corners[1:]), (note("trv_short_line_test"), *supply.notes))
