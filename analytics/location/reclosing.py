"""Join the shots of a reclosing sequence into one fault.

A shot is a reclosure if it starts as supply returns, or repeats the voltages of a recent shot. Where there
are no voltages to compare, it is enough that the same device opens. Any other shot is a new fault, and so
is one that comes after the recloser has held for its reset time.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from analytics.events import Event
from analytics.instants import MILLISECOND_US, SECOND_US
from analytics.location.shots import CLOCK_SKEW_US, LONGEST_SHOT_US, Shot, is_dark

BETWEEN_SHOTS_US = 90 * SECOND_US + LONGEST_SHOT_US
"""From the start of one shot to the next: the longest dead time, with the shot before it."""

LONGEST_SEQUENCE_US = 3 * BETWEEN_SHOTS_US
"""A recloser trips four times at most."""

_RESET_US = 30 * SECOND_US
"""A usual reset time: a recloser that has stayed closed for this long starts a new sequence."""

_LOOK_BACK_SHOTS = 64
_AS_SUPPLY_RETURNS_US = 100 * MILLISECOND_US
_FASTEST_BREAKER_MS = 30.0
_SHORTEST_TRUE_READING_MS = 45.0  # a one-cycle RMS reads a shorter fault too shallow
_SAME_VOLTAGE_PU = 0.02
_SAME_DEPTH_SHARE = 0.1
_SAME_WITHOUT_A_BREAKER_PU = 0.005
_INTERMITTENT_US = 2 * SECOND_US
_UNMISSABLE_DEPTH_PU = 0.2


def join_reclosures(shots: list[Shot]) -> list[list[Shot]]:
    """The faults, each with its shots. Both are in time order."""
    sequences: list[list[Shot]] = []
    sequence_of: list[list[Shot]] = []
    # Only these can come before a shot: those of its own meters, and those in which something opened.
    of_meter: dict[str, list[int]] = defaultdict(list)
    opened: list[int] = []
    first = 0
    for index, shot in enumerate(shots):
        while shot.start_us - shots[first].start_us > BETWEEN_SHOTS_US or index - first > _LOOK_BACK_SHOTS:
            first += 1
        candidates = opened[bisect_left(opened, first) :] if opened else []
        for meter in shot.by_meter:
            own = of_meter[meter]
            if own and own[-1] >= first:
                candidates += own[bisect_left(own, first) :]
            own.append(index)
        if shot.outage_ends_us or shot.trips:
            opened.append(index)
        for before in sorted(set(candidates), reverse=True) if candidates else ():
            if _is_reclosure(shot, shots[before]):
                sequence = sequence_of[before]
                sequence.append(shot)
                break
        else:
            sequences.append(sequence := [shot])
        sequence_of.append(sequence)
    if all(one[-1].start_us - one[0].start_us <= LONGEST_SEQUENCE_US for one in sequences):
        return sequences
    return sorted((part for one in sequences for part in _parts(one)), key=lambda part: part[0].start_us)


def _parts(sequence: list[Shot]) -> Iterator[list[Shot]]:
    """What goes on for longer than any recloser is cut at fixed times, which no late event can move."""
    if sequence[-1].start_us - sequence[0].start_us <= LONGEST_SEQUENCE_US:
        yield sequence
        return
    for _, part in groupby(sequence, key=lambda shot: shot.start_us // LONGEST_SEQUENCE_US):
        yield list(part)


def _is_reclosure(shot: Shot, earlier: Shot) -> bool:
    if any(abs(shot.start_us - us) <= _AS_SUPPLY_RETURNS_US for us in earlier.outage_ends_us.values()):
        return True
    if _has_held(earlier, shot.start_us):
        return False
    if shot.trips and earlier.trips:
        opened_again = any(trip.device == before.device for trip in shot.trips for before in earlier.trips)
    else:
        opened_again = not shot.outage_ends_us.keys().isdisjoint(earlier.outage_ends_us)
    if not opened_again and shot.channels.keys().isdisjoint(earlier.channels):
        return False
    same = _same_voltages(shot, earlier)
    return opened_again if same is None else same


def _has_held(shot: Shot, until_us: int) -> bool:
    """Whether supply came back after the shot, and stayed for the reset time.

    A meter close to a fault reads almost nothing until the clearing. Only a longer outage is a dead time.
    """
    if not shot.outage_ends_us:
        return False
    back_us = max(shot.outage_ends_us.values())
    opened_us = max([shot.cleared_us, *(trip.time_us for trip in shot.trips)])
    was_open = back_us > (opened_us or shot.start_us + LONGEST_SHOT_US) + CLOCK_SKEW_US
    return was_open and until_us - back_us > _RESET_US


def _same_voltages(shot: Shot, earlier: Shot) -> bool | None:
    """None where the two have no sag or swell in common to compare."""
    # Only a fuse clears so fast, and it does not reclose. What follows it much later is another fault.
    no_breaker = (
        shot.start_us - earlier.start_us > _INTERMITTENT_US
        and (earlier.duration_ms or _FASTEST_BREAKER_MS) < _FASTEST_BREAKER_MS
    )
    share_shown = 1.0 if no_breaker else _share_shown(shot)
    same = None
    for channel in shot.channels.keys() | earlier.channels.keys():
        meter, phase = channel
        now, then = shot.channels.get(channel), earlier.channels.get(channel)
        if (now is not None and is_dark(now)) or (then is not None and is_dark(then)):
            continue
        if now is not None and then is not None:
            if not _same_depth(now, then, phase, no_breaker):
                return False
            same = True
        elif now is not None:
            if abs(_change_pu(now, phase)) > _UNMISSABLE_DEPTH_PU:
                return False
        elif then is not None:
            may_be_dark = meter in earlier.outage_ends_us
            if not may_be_dark and abs(_change_pu(then, phase)) * share_shown > _UNMISSABLE_DEPTH_PU:
                return False
    return same


def _same_depth(now: Event, then: Event, phase: int, no_breaker: bool) -> bool:
    now_pu, then_pu = _change_pu(now, phase), _change_pu(then, phase)
    if no_breaker:
        return abs(now_pu - then_pu) <= _SAME_WITHOUT_A_BREAKER_PU
    allowed_pu = _SAME_VOLTAGE_PU + _SAME_DEPTH_SHARE * abs(then_pu)
    # A fuse that blows on the second shot may be so quick that it shows half the depth.
    quick = now.duration_ms < _SHORTEST_TRUE_READING_MS <= then.duration_ms
    low_pu, high_pu = sorted((then_pu, then_pu / 2 if quick else then_pu))
    return low_pu - allowed_pu <= now_pu <= high_pu + allowed_pu


def _share_shown(shot: Shot) -> float:
    """The least share of a sag's true depth that the meters show of this shot."""
    if shot.duration_ms is None:
        return 0.0
    return 0.5 if shot.duration_ms < _SHORTEST_TRUE_READING_MS else 1.0


def _change_pu(event: Event, phase: int) -> float:
    return (event.voltage_pu[phase] or 0.0) - 1
