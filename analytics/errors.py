"""The error for a user's mistake."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Input that cannot be used. Each problem says where, what is wrong and what to do."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def closest_name(name: str, known: Iterable[str]) -> str | None:
    """The known name closest to a mistyped one, in any letter case. None if none is close."""
    spelling = {other.lower(): other for other in sorted(known)}
    matches = get_close_matches(name.lower(), spelling, n=1, cutoff=0.5)
    return spelling[matches[0]] if matches else None


def nearest_name(name: str, known: Iterable[str]) -> str:
    """A clause that offers the closest name, or nothing."""
    closest = closest_name(name, known)
    return "" if closest is None else f'; the nearest name is "{closest}"'
