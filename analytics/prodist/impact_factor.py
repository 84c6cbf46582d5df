"""The impact factor: FI = Σ (events in a region · its weight) / base, over 30 consecutive days."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from analytics.meter import Meter
from analytics.prodist.regions import REGIONS, WEIGHTS
from analytics.prodist.rules import ProdistRules

LIMIT = 1.0
"""A reference for planning, and no limit in law (section 8.1, item 8.3.1): passing it is no violation."""
WINDOW_DAYS = 30

POINTS = {region: round(weight * 100) for region, weight in WEIGHTS.items()}
"""The weights in hundredths. Sums of whole numbers do not depend on their order."""


@dataclass(frozen=True, slots=True)
class ImpactFactor:
    """For the 30 days that end with `day`. `value` is None at a voltage for which PRODIST has no base."""

    meter: str
    day: date
    counts: tuple[int, ...]
    """Aggregates in each region, from A to I."""
    value: float | None


def impact_factor(meter: Meter, day: date, regions: Iterable[str], rules: ProdistRules) -> ImpactFactor:
    counts = Counter(regions)
    base = rules.impact_base(meter.nominal_kv)
    points = sum(round(rules.weights[region] * 100) * count for region, count in counts.items())
    value = None if base is None else value_of(points, base)
    return ImpactFactor(meter.id, day, tuple(counts[region] for region in REGIONS), value)


def value_of(points: int, base: float) -> float:
    """To three decimals, as PRODIST states it. One point is more than that, so no verdict changes."""
    return round(points / 100 / base, 3)


def rolling(points_by_day: Mapping[int, int], first: int, last: int) -> Iterator[tuple[int, int]]:
    """Each day from `first` to `last` whose 30 days hold an event, and the day after, with its points.

    Days are ordinals. `points_by_day` has every day with an event from `first` − 30 on, even at 0 points.
    """
    steps: Counter[int] = Counter()
    for day, points in points_by_day.items():
        steps[day] += points
        steps[day + WINDOW_DAYS] -= points
    total = 0
    following = 0
    for event_day in sorted(points_by_day):
        for day in range(max(event_day, following), min(event_day + WINDOW_DAYS, last) + 1):
            total += steps.get(day, 0)
            if day >= first:
                yield day, total
        following = event_day + WINDOW_DAYS + 1
