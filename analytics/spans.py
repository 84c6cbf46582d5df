"""Stretches of time, with both ends included."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from math import inf
from typing import TypeAlias

Span: TypeAlias = tuple[int, int]

ALL_TIME: Span = (-(2**62), 2**62)


def merge(spans: Iterable[Span]) -> list[Span]:
    """The same time as disjoint spans, in order."""
    merged: list[Span] = []
    for since_us, until_us in sorted(spans):
        if not merged or since_us > merged[-1][1] + 1:
            merged.append((since_us, until_us))
        elif until_us > merged[-1][1]:
            merged[-1] = (merged[-1][0], until_us)
    return merged


def widen(spans: Iterable[Span], margin_us: int) -> list[Span]:
    return merge((since_us - margin_us, until_us + margin_us) for since_us, until_us in spans)


def holds(merged: Sequence[Span], instant_us: int) -> bool:
    at = bisect_right(merged, (instant_us, inf))
    return at > 0 and instant_us <= merged[at - 1][1]


def indices_within(merged: Sequence[Span], ordered_us: Sequence[int]) -> list[int]:
    """Which of the instants the spans hold."""
    return [
        at
        for since_us, until_us in merged
        for at in range(bisect_left(ordered_us, since_us), bisect_right(ordered_us, until_us))
    ]
