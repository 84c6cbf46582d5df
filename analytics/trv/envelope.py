"""The recovery voltage that a device is rated to withstand."""

from dataclasses import dataclass
from itertools import pairwise
from math import sqrt
from typing import Literal, TypeAlias

from analytics.fault_statistics import FaultType
from analytics.notes import Note, note
from analytics.trv import standard
from analytics.trv.rating import MakerEnvelope, Rating
from analytics.trv.standard import BreakerClass, Corners, TestDuty

Fault: TypeAlias = Literal["terminal", "short-line"]

ROUNDING = 1e-9
"""A value this close to its limit is at the limit: 4.8 kA of 16 kA is T30 whatever the division gives."""


@dataclass(frozen=True, slots=True)
class Envelope:
    """Straight lines from the origin through its corners, and then flat."""

    duty: str
    """T10 to T100, "short-line" or "maker"."""
    corners: Corners
    notes: tuple[Note, ...] = ()

    @property
    def t1_us(self) -> float:
        return self.corners[0][0]

    @property
    def u1_kv(self) -> float:
        return self.corners[0][1]

    @property
    def t2_us(self) -> float:
        return self.corners[-1][0]

    @property
    def peak_kv(self) -> float:
        return self.corners[-1][1]

    @property
    def rrrv_kv_per_us(self) -> float:
        return self.u1_kv / self.t1_us

    @property
    def has_second_segment(self) -> bool:
        return len(self.corners) > 1

    def at(self, time_us: float) -> float:
        for (since_us, since_kv), (until_us, until_kv) in pairwise(((0.0, 0.0), *self.corners)):
            if time_us <= until_us:
                return since_kv + (until_kv - since_kv) * (time_us - since_us) / (until_us - since_us)
        return self.peak_kv

    def outline(self, until_us: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The times and the voltages of its corners, for drawing."""
        times_us, voltages_kv = zip(*self.corners, strict=True)
        return (0.0, *times_us, max(until_us, self.t2_us)), (0.0, *voltages_kv, self.peak_kv)


def standard_fault(fault_type: FaultType) -> Fault:
    """The standard fault by whose envelope a real one is judged."""
    return "short-line" if fault_type == "LG" else "terminal"


def terminal_envelope(rating: Rating, duty: TestDuty) -> Envelope:
    """uc = kpp · kaf · Ur · √(2/3), by IEC 62271-100; Oliveira (2022), equation 2.2.

    A lower duty's envelope holds those of all the higher ones, so no other terminal test would allow more.
    """
    if rating.envelope is not None:
        return _makers(rating.envelope)
    assert rating.voltage_kv is not None
    if rating.voltage_kv in standard.HIGH_VOLTAGE:
        return _high_voltage(rating.voltage_kv, duty)
    factor = standard.FIRST_POLE_FACTOR * standard.AMPLITUDE_FACTOR[rating.breaker_class][duty]
    t3_us = _t3_us(rating.breaker_class, rating.voltage_kv, duty)
    return Envelope(duty, ((t3_us, factor * rating.voltage_kv * sqrt(2 / 3)),))


def supply_envelope(rating: Rating) -> Envelope:
    """The standard's short-line row, which is of the supply side alone."""
    if rating.envelope is not None:
        return _makers(rating.envelope)
    assert rating.voltage_kv is not None
    if rating.voltage_kv in standard.HIGH_VOLTAGE:
        return _high_voltage(rating.voltage_kv, "short-line")
    peak_kv = standard.SHORT_LINE_AMPLITUDE_FACTOR * rating.voltage_kv * sqrt(2 / 3)
    t3_us = _t3_us(rating.breaker_class, rating.voltage_kv, "T100")
    return Envelope("short-line", ((t3_us, peak_kv),), (note("trv_supply_t3"),))


def duty_for(rating: Rating, fault_ka: float) -> TestDuty:
    """The next test duty at or above the current's share of the rating; T100 past the rating."""
    share = fault_ka / (rating.interrupting_ka or fault_ka or 1)
    return next((duty for duty, most in standard.CURRENT_SHARE.items() if share <= most + ROUNDING), "T100")


def _t3_us(breaker_class: BreakerClass, voltage_kv: float, duty: TestDuty) -> float:
    by_ratio = standard.T100_T3_US[breaker_class][voltage_kv] * standard.T3_AGAINST_T100[breaker_class][duty]
    return standard.PRINTED_T3_US.get((breaker_class, voltage_kv), {}).get(duty, by_ratio)


def _high_voltage(voltage_kv: float, duty: str) -> Envelope:
    is_sourced = (voltage_kv, duty) in standard.SOURCED_HIGH_VOLTAGE
    notes = () if is_sourced else (note("trv_unconfirmed", voltage_kv=voltage_kv),)
    return Envelope(duty, standard.HIGH_VOLTAGE[voltage_kv][duty], notes)


def _makers(given: MakerEnvelope) -> Envelope:
    if given.t3_us is not None:
        return Envelope("maker", ((given.t3_us, given.peak_kv),))
    assert given.t1_us is not None
    assert given.u1_kv is not None
    assert given.t2_us is not None
    return Envelope("maker", ((given.t1_us, given.u1_kv), (given.t2_us, given.peak_kv)))
