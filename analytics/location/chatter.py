"""A meter chatters when it keeps reporting dips that nothing else bears out."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from math import inf
from operator import sub

from analytics.instants import MINUTE_US
from analytics.location.incidents import Incident
from analytics.location.shots import depth_pu

CHATTER_WINDOW_US = 21 * MINUTE_US
"""Dips are counted over this long. The chatter is over once the meter has sent no event for as long."""

_SHALLOW_PU = 0.18
_SHALLOW_INCIDENTS = 5
_SHALLOW_SHOTS = 8  # twice what a recloser makes
_SHOTS_OF_ANY_DEPTH = 30
_SHORTEST_US = MINUTE_US  # an intermittent fault may strike many times in a few seconds
_LEAST_SHARE = 2 / 3  # in a storm, any meter sees some faults alone


def chatter_starts_us(incidents: Sequence[Incident]) -> dict[str, int]:
    """For each meter that chatters in these incidents, which are in time order, when it began."""
    busy = _busy_meters(incidents)
    by_meter = defaultdict(list)
    for incident in incidents if busy else ():
        for meter in busy.intersection(incident.meters):
            by_meter[meter].append(incident)
    starts_us = {}
    for meter, own in sorted(by_meter.items()):
        times_us = [incident.start_us for incident in own]
        for first, incident in enumerate(own):
            window = own[first : bisect_right(times_us, incident.start_us + CHATTER_WINDOW_US)]
            if _is_alone(incident) and _chatters(window):
                starts_us[meter] = incident.first_stamp_us
                break
    return starts_us


def _busy_meters(incidents: Sequence[Incident]) -> set[str]:
    """Those that saw enough shots alone, within one window, to be worth a closer look."""
    shots_us: dict[str, list[int]] = defaultdict(list)
    for incident in incidents:
        if len(incident.meters) == 1:
            shots_us[incident.meters[0]] += [incident.start_us] * len(incident.shots)
    return {
        meter
        for meter, own_us in shots_us.items()
        if min(map(sub, own_us[_SHALLOW_INCIDENTS - 1 :], own_us), default=inf) <= CHATTER_WINDOW_US
    }


def _chatters(window: list[Incident]) -> bool:
    alone = list(filter(_is_alone, window))
    shallow = list(filter(is_lone_shallow_dip, alone))
    if alone[-1].shots[-1][0].start_us - alone[0].start_us < _SHORTEST_US:
        return False
    if _shots(alone) >= max(_SHOTS_OF_ANY_DEPTH, _LEAST_SHARE * _shots(window)):
        return True
    return (
        bool(shallow)
        and shallow[0] is window[0]
        and _shots(shallow) >= _LEAST_SHARE * _shots(window)
        and (len(shallow) >= _SHALLOW_INCIDENTS or _shots(shallow) >= _SHALLOW_SHOTS)
    )


def is_lone_shallow_dip(incident: Incident) -> bool:
    """Whether one meter alone saw a shallow dip. That may be chatter, so nothing is learned from it."""
    return _is_alone(incident) and max(map(depth_pu, incident.events)) <= _SHALLOW_PU


def _is_alone(incident: Incident) -> bool:
    others = incident.trips or incident.indications or incident.supply_reports or incident.suspect
    return len(incident.meters) == 1 and not others


def _shots(incidents: list[Incident]) -> int:
    return sum(len(incident.shots) for incident in incidents)
