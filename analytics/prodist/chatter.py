"""Shorten a chattering meter's excursions to the few that decide its latest aggregate."""

from collections.abc import Callable
from typing import NamedTuple

from analytics.events import PHASES
from analytics.prodist.aggregation import (
    LONG_US,
    UNKNOWN_PHASE,
    WINDOW_US,
    Aggregate,
    Excursion,
    Kind,
    on_phase,
    touching,
)
from analytics.prodist.rules import ProdistRules

_GROUPS_KEPT_WHOLE = 12
"""The latest ones, so that an event may come a little late."""


class Tail(NamedTuple):
    """It gives the same aggregates from `since_us` on as all the meter's excursions would.

    That stays so when excursions are added which start after `open_from_us`.
    """

    since_us: int
    open_from_us: int
    stream: list[Excursion]


def shortened(
    tail: Tail,
    kind: Kind,
    rules: ProdistRules,
    aggregates: Callable[[list[Excursion], int], list[Aggregate]],
) -> Tail:
    """`aggregates` gives those of a stream from an instant on.

    Groups that do not touch bear on each other only through their window. An aggregate takes its start from
    the first group of the window, and its voltage, its duration and each phase from one group each.
    """
    groups = list(touching(tail.stream))
    settled = groups[:-_GROUPS_KEPT_WHOLE]
    open_from_us = max([tail.open_from_us, *(one.end_us for group in settled[-1:] for one in group)])
    starts_us = [one.start_us for one in aggregates(tail.stream, tail.since_us)]
    since_us = max([tail.since_us, *(start_us for start_us in starts_us if start_us <= open_from_us)])
    kept, in_window = groups[len(settled) :], []
    for group in settled:
        start_us, end_us = group[0].start_us, max(one.end_us for one in group)
        if end_us < since_us:
            continue
        if start_us <= since_us or end_us - start_us >= LONG_US:
            kept.append(group)
        elif counted := aggregates(group, start_us):
            if since_us in starts_us and end_us <= since_us + WINDOW_US:
                in_window.append((counted[0], group))
            else:
                kept.append(group)
    deciding = _deciding([own for own, _ in in_window], kind)
    kept += (in_window[at][1] for at in deciding)
    if rules.duration_limits == "after_phases":
        kept = [_as_stretches(group, kind) for group in kept]
    return Tail(since_us, open_from_us, sorted(one for group in kept for one in group))


def _deciding(own: list[Aggregate], kind: Kind) -> set[int]:
    if not own:
        return set()
    indices = range(len(own))
    worst = (min if kind == "sag" else max)(indices, key=lambda at: own[at].voltage_pu)
    longest = max(indices, key=lambda at: own[at].duration_ms)
    return {worst, longest, *{own[at].phases: at for at in indices}.values()}


def _as_stretches(group: list[Excursion], kind: Kind) -> list[Excursion]:
    """Where the limits of duration apply after the phases, a phase's overlapping excursions act as one."""
    if len(group) <= len(PHASES) or any(UNKNOWN_PHASE in one.phases for one in group):
        return group
    worst = min if kind == "sag" else max
    return [
        Excursion(
            run[0].start_us, max(one.end_us for one in run), phase, worst(one.voltages_pu for one in run)
        )
        for phase in PHASES
        for run in touching(on_phase(group, phase))
    ]
