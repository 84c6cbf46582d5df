"""The recovery voltage that a device is rated to withstand."""

from dataclasses import dataclass
from math import sqrt
from typing import Literal, TypeAlias

from analytics.fault_statistics import FaultType
from analytics.trv import standard
from analytics.trv.rating import MakerEnvelope, Rating
from analytics.trv.standard import BreakerClass, TestDuty

Fault: TypeAlias = Literal["terminal", "short-line"]

ROUNDING = 1e-9
"""A value this close to its limit is at the limit: 4.8 kA of 16 kA is T30 whatever the division gives."""

_PAPER_T3_NOTE = (
    "The short-line envelope takes the t3 of T100, as Oliveira (2022) does; "
    "a secondary source has a shorter one, which would allow a faster rise."
)
_T100_ONLY_NOTE = (
    "Only T100's envelope is held for this voltage; {duty} allows more, but is judged by T100's."
)
_SCALED_NOTE = "The short-line envelope at this voltage is T100's, with a first-pole factor of 1 for its 1.3."


@dataclass(frozen=True, slots=True)
class Envelope:
    """Straight from the origin to (t1, u1), on to (t2, peak), then flat.

    With two parameters the two corners are one, at (t3, peak).
    """

    duty: str
    """T10 to T100, "short-line" or "maker"."""
    u1_kv: float
    t1_us: float
    peak_kv: float
    t2_us: float
    notes: tuple[str, ...] = ()

    @property
    def rrrv_kv_per_us(self) -> float:
        return self.u1_kv / self.t1_us

    @property
    def has_four_parameters(self) -> bool:
        return self.t2_us > self.t1_us

    def outline(self, until_us: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The times and the voltages of its corners, for drawing."""
        times_us = (0.0, self.t1_us, self.t2_us, max(until_us, self.t2_us))
        return times_us, (0.0, self.u1_kv, self.peak_kv, self.peak_kv)


def standard_fault(fault_type: FaultType) -> Fault:
    """The standard fault by whose envelope a real one is judged."""
    return "short-line" if fault_type == "LG" else "terminal"


def envelope_for(rating: Rating, fault: Fault, fault_ka: float) -> Envelope:
    """uc = kpp · kaf · Ur · √(2/3), by IEC 62271-100; Oliveira (2022), equation 2.2."""
    if rating.envelope is not None:
        return _makers(rating.envelope)
    assert rating.voltage_kv is not None
    assert rating.interrupting_ka is not None
    duty = duty_for(fault_ka, rating.interrupting_ka)
    if rating.voltage_kv in standard.FOUR_PARAMETER_T100:
        return _four_parameter(rating.voltage_kv, fault, duty)
    if fault == "short-line":
        peak_kv = standard.SHORT_LINE_AMPLITUDE_FACTOR * rating.voltage_kv * sqrt(2 / 3)
        t3_us = _t3_us(rating.breaker_class, rating.voltage_kv, "T100")
        return Envelope("short-line", peak_kv, t3_us, peak_kv, t3_us, (_PAPER_T3_NOTE,))
    factor = standard.FIRST_POLE_FACTOR * standard.AMPLITUDE_FACTOR[rating.breaker_class][duty]
    peak_kv = factor * rating.voltage_kv * sqrt(2 / 3)
    t3_us = _t3_us(rating.breaker_class, rating.voltage_kv, duty)
    return Envelope(duty, peak_kv, t3_us, peak_kv, t3_us)


def duty_for(fault_ka: float, interrupting_ka: float) -> TestDuty:
    """The next test duty at or above the current's share of the rating; T100 past the rating."""
    share = fault_ka / interrupting_ka
    return next((duty for duty, most in standard.CURRENT_SHARE.items() if share <= most + ROUNDING), "T100")


def _t3_us(breaker_class: BreakerClass, voltage_kv: float, duty: TestDuty) -> float:
    by_ratio = standard.T100_T3_US[breaker_class][voltage_kv] * standard.T3_AGAINST_T100[breaker_class][duty]
    return standard.PRINTED_T3_US.get((breaker_class, voltage_kv), {}).get(duty, by_ratio)


def _four_parameter(voltage_kv: float, fault: Fault, duty: TestDuty) -> Envelope:
    u1_kv, t1_us, peak_kv, t2_us = standard.FOUR_PARAMETER_T100[voltage_kv]
    if fault == "short-line":
        kpp = standard.FOUR_PARAMETER_POLE_FACTOR
        return Envelope("short-line", u1_kv / kpp, t1_us, peak_kv / kpp, t2_us, (_SCALED_NOTE,))
    notes = () if duty == "T100" else (_T100_ONLY_NOTE.format(duty=duty),)
    return Envelope("T100", u1_kv, t1_us, peak_kv, t2_us, notes)


def _makers(given: MakerEnvelope) -> Envelope:
    t1_us, t2_us = given.t1_us or given.t3_us, given.t2_us or given.t3_us
    assert t1_us is not None
    assert t2_us is not None
    return Envelope("maker", given.u1_kv or given.peak_kv, t1_us, given.peak_kv, t2_us)
