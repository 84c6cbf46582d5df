"""How the locator's answers compare with what the crews found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from analytics.location.results import Location


@dataclass(frozen=True, slots=True)
class HitRate:
    """Counts of incidents. One that was found but never located counts as a miss."""

    findings: int
    first: int
    first_three: int
    in_zone: int
    expected_first: float
    """The sum of the first candidates' probabilities: what `first` would be near if they were honest."""


def outcome(location: Location | None, found_line: str) -> Literal["first", "zone", "missed"]:
    if location is None:
        return "missed"
    if location.candidates[0].line == found_line:
        return "first"
    return "zone" if found_line in location.zone else "missed"


def hit_rate(found: Sequence[tuple[Location | None, str]]) -> HitRate:
    """From each incident's location, and the line on which its fault was found."""
    located = [(location, line) for location, line in found if location is not None]
    return HitRate(
        findings=len(found),
        first=sum(location.candidates[0].line == line for location, line in located),
        first_three=sum(any(c.line == line for c in location.candidates[:3]) for location, line in located),
        in_zone=sum(line in location.zone for location, line in located),
        expected_first=round(sum(location.candidates[0].probability for location, _ in located), 3),
    )
