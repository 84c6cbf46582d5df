"""Whether a verdict hangs on the amplitude factor, which is seldom known and nearly sets the peak."""

from collections.abc import Callable
from dataclasses import replace

from analytics.trv.rating import FACTOR_RANGE, Rating
from analytics.trv.verdict import Verdict

USUAL_FACTORS = (1.4, 1.9)
"""Real networks lie between these, so a verdict that changes here needs a full transient study."""

_HALVINGS = 8


def with_flip(verdict: Verdict, rating: Rating, superseded_at: Callable[[float], bool]) -> Verdict:
    """The verdict, with the factor at which it would change. Peak and rate both rise with the factor."""
    same, other = rating.amplitude_factor, FACTOR_RANGE[0 if verdict.superseded else 1]
    if superseded_at(other) == verdict.superseded:
        return verdict
    for _ in range(_HALVINGS):
        middle = (same + other) / 2
        same, other = (middle, other) if superseded_at(middle) == verdict.superseded else (same, middle)
    factor = round((same + other) / 2, 3)
    return replace(verdict, flips_at_factor=factor, needs_study=needs_study(rating, factor))


def needs_study(rating: Rating, flips_at_factor: float | None) -> bool:
    is_assumed = "amplitude_factor" not in rating.model_fields_set
    return (
        is_assumed and flips_at_factor is not None and USUAL_FACTORS[0] <= flips_at_factor <= USUAL_FACTORS[1]
    )
