"""Cut time into bursts of events, so that a late event can change only what is near it."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby, pairwise

from analytics.events import Event
from analytics.instants import SECOND_US

QUIET_GAP_US = 40 * SECOND_US
"""Longer than any dead time of a recloser, with the shot before it."""

_SLOT_US = 60 * SECOND_US
_GAP_BETWEEN_FAULTS_US = 2 * SECOND_US

REACH_US = 4 * _SLOT_US + 15 * SECOND_US
"""A message changes only the incidents that start within this of it, and those that start in a span are
settled by the messages within this of the span. A burst lasts three slots at most."""


def bursts(events: list[Event]) -> Iterator[list[Event]]:
    """Cut events, in time order, at every quiet gap; in a storm that has none, at each minute's widest."""
    starts = [event.start_us for event in events]
    gaps = [QUIET_GAP_US + 1, *(later - earlier for earlier, later in pairwise(starts))]
    cuts = {i for i in range(len(starts)) if gaps[i] > QUIET_GAP_US}
    after_quiet = sorted(starts[i] for i in cuts)
    for slot, group in groupby(range(len(starts)), key=lambda i: starts[i] // _SLOT_US):
        since_us, until_us = (slot - 1) * _SLOT_US, (slot + 1) * _SLOT_US
        if bisect_left(after_quiet, since_us) != bisect_left(after_quiet, until_us):
            continue
        members = list(group)
        widest = max(members, key=gaps.__getitem__)
        storm_goes_on = starts[members[-1]] + QUIET_GAP_US >= until_us
        if storm_goes_on or gaps[widest] > _GAP_BETWEEN_FAULTS_US:
            cuts.add(widest)
    return (events[first:last] for first, last in pairwise([*sorted(cuts), len(events)]))
