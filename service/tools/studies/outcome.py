"""A study's answer in its three forms: JSON, text and a plot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from precompute.studies.sample import Estimate


@dataclass(frozen=True, slots=True)
class Listing:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True, slots=True)
class Outcome:
    document: dict[str, object]
    listings: Sequence[Listing]
    notes: Sequence[str]
    """What was assumed or could not be done. They end both the text and the JSON."""
    draw: Callable[[], Figure]


def fields(name: str, estimate: Estimate | None) -> dict[str, object]:
    """The two JSON keys of an estimate: `name`, and `name_error`."""
    if estimate is None:
        return {name: None, f"{name}_error": None}
    return {name: significant(estimate.value), f"{name}_error": significant(estimate.error)}


def significant(value: float) -> float:
    return float(f"{value:.6g}")


def with_error(estimate: Estimate | None) -> str | None:
    """To the second digit of its error, which is rounded up."""
    if estimate is None:
        return None
    places = min(max(1 - math.floor(math.log10(estimate.error or 1.0)), 0), 6)
    error = math.ceil(round(estimate.error * 10**places, 6)) / 10**places
    if estimate.value == 0:
        return f"0 ± {error:.2g}" if error else "0"
    return f"{estimate.value:z.{places}f} ± {error:.{places}f}"


def percent(share: Estimate) -> str:
    return f"{100 * share.value:z.1f} ± {100 * share.error:.1f}"


def first_of(title: str, shown: int, total: int) -> str:
    return title if total <= shown else f"{title} (the first {shown} of {total}; see --top and --json)"
