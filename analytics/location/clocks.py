"""Each meter's clock offset and drift, learned from the faults that it shares with other meters.

A fault reaches all meters at the same instant, so their time stamps differ by their clocks' offsets.
The largest set of meters whose clocks agree is taken to have the right time.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean, median_low
from typing import NamedTuple, Self

from analytics.instants import DAY_US, MILLISECOND_US, MINUTE_US, SECOND_US

MAX_OFFSET_US = 125 * SECOND_US
"""Two minutes, and a little for the fault itself. A clock that is further off needs `clock_offset_ms`."""

IN_STEP_US = 60 * MILLISECOND_US
"""Meters with right clocks stamp a fault within this of each other, as each needs a cycle or so to see it."""

_STAMP_NOISE_US = 10 * MILLISECOND_US
_DRIFT_US_A_DAY = 2 * SECOND_US  # the spread among free-running crystals: about 20 parts per million
_WANDER_US_A_DAY = 50 * MILLISECOND_US  # of the drift itself, as the temperature changes
_LEAST_JUMP_US = 1_100 * MILLISECOND_US  # anything less may be a clock that gives whole seconds
_SPREADS_ALLOWED = 4
_SAMPLES_KEPT = 12
_SAMPLE_EVERY_US = 10 * MINUTE_US
_SAMPLE_IN_STEP_EVERY_US = 7 * DAY_US


class Sample(NamedTuple):
    """At a fault, a meter's stamp was `offset_us` ahead of the reference."""

    time_us: int
    offset_us: int


class Fit(NamedTuple):
    time_us: float
    offset_us: float
    drift_us_a_day: float
    drift_spread_us_a_day: float
    scatter_us: float


@dataclass(frozen=True)
class Clock:
    reference: int
    """Names the set of clocks that this one was compared with, by the time of their first shared fault."""
    samples: tuple[Sample, ...] = ()
    """Oldest first. There are none until an offset is confirmed."""
    unconfirmed: Sample | None = None
    """An offset that one fault suggested. It takes the place of the samples if the next fault agrees."""
    configured_us: int = 0
    """The meter's `clock_offset_ms`, which had been taken off its stamps already."""

    @cached_property
    def in_step(self) -> bool:
        """It agrees with the reference, and needs no correction."""
        return bool(self.samples) and all(abs(one.offset_us) <= IN_STEP_US for one in self.samples[-2:])

    @cached_property
    def fit(self) -> Fit:
        """A straight line by least squares. A normal prior holds its slope while faults are few."""
        time_us, offset_us = (fmean(column) for column in zip(*self.samples, strict=True))
        points = [((one.time_us - time_us) / DAY_US, one.offset_us - offset_us) for one in self.samples]
        scatter_us = float(_STAMP_NOISE_US)
        for _ in range(3):
            weight = sum(days**2 for days, _ in points) + (scatter_us / _DRIFT_US_A_DAY) ** 2
            drift = sum(days * ahead_us for days, ahead_us in points) / weight
            squares = sum((ahead_us - drift * days) ** 2 for days, ahead_us in points)
            scatter_us = math.sqrt((_STAMP_NOISE_US**2 + squares) / max(len(points) - 1, 1))
        return Fit(time_us, offset_us, drift, scatter_us / math.sqrt(weight), scatter_us)

    def offset_us(self, time_us: int) -> int:
        """How far ahead it is then, to the millisecond; 0 if that is not known, or too little to matter."""
        if self.in_step or not self.samples:
            return 0
        fit = self.fit
        return int(round(fit.offset_us + fit.drift_us_a_day * (time_us - fit.time_us) / DAY_US, -3))

    def spread_us(self, time_us: int) -> float:
        """The standard deviation of a corrected stamp. It grows with the time since the last shared fault."""
        fit = self.fit
        if self.in_step:
            return fit.scatter_us
        return math.hypot(
            fit.scatter_us * math.sqrt(1 + 1 / len(self.samples)),
            fit.drift_spread_us_a_day * (time_us - fit.time_us) / DAY_US,
            _WANDER_US_A_DAY * (time_us - self.samples[-1].time_us) / DAY_US,
        )

    def tolerance_us(self, time_us: int) -> float:
        """How wrong a corrected stamp may be."""
        if not self.samples:
            return MAX_OFFSET_US
        return 0 if self.in_step else min(_SPREADS_ALLOWED * self.spread_us(time_us), MAX_OFFSET_US)

    def confirms(self, sample: Sample) -> bool:
        """Whether the sample repeats the unconfirmed offset."""
        if self.unconfirmed is None:
            return False
        days = abs(sample.time_us - self.unconfirmed.time_us) / DAY_US
        allowed_us = _LEAST_JUMP_US + _SPREADS_ALLOWED * _DRIFT_US_A_DAY * days
        return abs(sample.offset_us - self.unconfirmed.offset_us) <= allowed_us

    def configured(self, configured_us: int) -> Self:
        """The same clock, once the site file takes that much off its stamps."""
        if not (more_us := configured_us - self.configured_us):
            return self
        samples = tuple(Sample(one.time_us, one.offset_us - more_us) for one in self.samples)
        return replace(self, samples=samples, unconfirmed=None, configured_us=configured_us)


def learn_clocks(
    clocks: Mapping[str, Clock], stamps_us: Mapping[str, int], suspected: Mapping[str, int]
) -> dict[str, Clock]:
    """The clocks that one fault changes.

    `stamps_us` is when each meter says that the fault began, uncorrected. `suspected` is the same for the
    meters whose events look like this fault's, but were kept apart from it.
    """
    if not stamps_us or len(stamps_us) + len(suspected) < 2:
        return {}
    reference, time_us = _reference(clocks, stamps_us)
    learned = {
        meter: _after(clocks.get(meter), reference, Sample(time_us, stamp_us - time_us), meter in stamps_us)
        for meter, stamp_us in {**suspected, **stamps_us}.items()
    }
    return {meter: clock for meter, clock in learned.items() if clock is not clocks.get(meter)}


def _reference(clocks: Mapping[str, Clock], stamps_us: Mapping[str, int]) -> tuple[int, int]:
    """The set of clocks to compare with, and the fault's time by them.

    It is the set with the most clocks in step, unless more of this fault's meters agree among themselves.
    """
    known = {meter: clock for meter in stamps_us if (clock := clocks.get(meter)) and clock.samples}
    agreeing = _most_agreeing(stamps_us.values())
    references = {clock.reference for clock in known.values()}
    in_step = Counter(clock.reference for clock in known.values() if clock.in_step)
    if len(references) > 1 or in_step.total() < len(agreeing):
        in_step = Counter(clock.reference for clock in clocks.values() if clock.in_step)
    reference = max(sorted(references), key=in_step.__getitem__, default=None)
    if reference is None or in_step[reference] < len(agreeing):
        return median_low(agreeing), median_low(agreeing)
    members = {meter: clock for meter, clock in known.items() if clock.reference == reference}
    best = {meter: clock for meter, clock in members.items() if clock.in_step} or members
    corrected_us = [stamps_us[meter] - clock.offset_us(stamps_us[meter]) for meter, clock in best.items()]
    return reference, median_low(_most_agreeing(corrected_us))


def _most_agreeing(times_us: Collection[int]) -> list[int]:
    """The most times that are in step with each other; of equally many, those nearest the middle of all."""
    ordered = sorted(times_us)
    middle_us, first, runs = median_low(ordered), 0, []
    for last, time_us in enumerate(ordered):
        while time_us - ordered[first] > IN_STEP_US:
            first += 1
        runs.append((first - last, abs(time_us - middle_us), first, last))
    *_, first, last = min(runs)
    return ordered[first : last + 1]


def _after(clock: Clock | None, reference: int, sample: Sample, took_part: bool) -> Clock:
    """A clock after one more sample. The very same object comes back where the sample adds nothing."""
    time_us, offset_us = sample
    if clock is not None and clock.samples:
        allowed_us = IN_STEP_US if clock.in_step else max(clock.tolerance_us(time_us), _LEAST_JUMP_US)
        if abs(offset_us - clock.offset_us(time_us)) <= allowed_us:
            return _with_sample(clock, reference, sample)
    if took_part and abs(offset_us) <= IN_STEP_US:
        return Clock(reference, (sample,))
    if clock is not None and clock.unconfirmed is not None and clock.confirms(sample):
        return Clock(reference, (clock.unconfirmed, sample))
    return replace(clock or Clock(reference), unconfirmed=sample)


def _with_sample(clock: Clock, reference: int, sample: Sample) -> Clock:
    """Samples are kept some time apart, so that a storm does not push out those that show the drift.

    A clock that is in step needs only its last, which keeps the journal small on a site with many meters.
    """
    every_us = _SAMPLE_IN_STEP_EVERY_US if clock.in_step else _SAMPLE_EVERY_US
    samples = clock.samples
    if sample.time_us - samples[-1].time_us >= every_us:
        samples = (sample,) if clock.in_step else (*samples, sample)[-_SAMPLES_KEPT:]
    if samples is clock.samples and reference == clock.reference and clock.unconfirmed is None:
        return clock
    return Clock(reference, samples)
