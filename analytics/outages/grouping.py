"""Gather the reports of lost supply into outages: one for each device that opened."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from analytics.instants import MINUTE_US
from analytics.outages.outcome import SUSTAINED_US

TOGETHER_US = 3 * MINUTE_US
"""Reports this close are of one outage. It allows for a reclosing sequence, late gasps and loose clocks."""
READINGS_APART_US = 16 * MINUTE_US
"""A periodic reading shows an outage only after its interval, which is commonly 10 or 15 minutes."""

_RETURNS_THAT_END_IT = 1 / 3
"""Of the loads that gasped. A smart meter's report of its return gets lost as often as its last gasp."""


class Loss(NamedTuple):
    """One report that supply was lost."""

    start_us: int
    source: Literal["lockout", "event", "readings", "gasp"]
    name: str
    """Of the device, the meter, or the load or bus."""
    end_us: int | None = None
    """When the same source told of its return."""
    devices: tuple[str, ...] = ()
    """Those between the source and it, from the source down."""


class Fault(NamedTuple):
    """An incident that may have caused an outage."""

    id: str
    start_us: int
    meters: Sequence[str]
    cleared_by: str | None
    feeder: str | None
    back_us: int | None = None
    """When supply returned, if the fault was temporary."""


@dataclass(frozen=True, slots=True)
class Outage:
    losses: tuple[Loss, ...]
    """In time order."""
    device: str | None
    is_device_certain: bool
    """It reported its lockout."""
    end_us: int | None
    fault: Fault | None

    @property
    def start_us(self) -> int:
        return self.losses[0].start_us

    @property
    def meters(self) -> list[str]:
        """The nearest to the source first."""
        seen = sorted(
            (len(one.devices), one.name) for one in self.losses if one.source in ("event", "readings")
        )
        return list(dict.fromkeys(name for _, name in seen))

    @property
    def subject(self) -> str:
        return self.device or next(iter(self.meters), self.losses[0].name)

    @property
    def alerts_from_us(self) -> int | None:
        """None for one that ended too soon to raise an alert."""
        if self.is_device_certain:
            return self.start_us
        due_us = self.start_us + SUSTAINED_US
        return due_us if self.end_us is None or self.end_us >= due_us else None


def find_outages(
    losses: Iterable[Loss], faults: Sequence[Fault], closed_after: Callable[[str, int], int | None]
) -> list[Outage]:
    """Group the reports of lost supply into outages.

    `closed_after(device, time)` gives the first later time at which that device is known to have been closed.
    """
    ordered = sorted(losses, key=lambda loss: loss[:3])
    outages = [
        _outage(part, faults, closed_after)
        for run in _runs([loss for loss in ordered if loss.source != "readings"], TOGETHER_US)
        for part in _by_device(run, faults)
    ]
    unexplained = []
    for loss in ordered:
        if loss.source != "readings":
            continue
        at = next((at for at, outage in enumerate(outages) if _explains(outage, loss)), None)
        if at is None:
            unexplained.append(loss)
        else:
            outages[at] = _outage([*outages[at].losses, loss], faults, closed_after)
    outages += (
        _outage(part, faults, closed_after)
        for run in _runs(unexplained, READINGS_APART_US)
        for part in _by_device(run, faults)
    )
    return sorted(outages, key=lambda outage: outage.start_us)


def _runs(losses: Sequence[Loss], gap_us: int) -> Iterator[list[Loss]]:
    """Group the reports that follow each other closely.

    Two feeders stay in separate groups, unless the bus that supplies both has lost supply too.
    """
    run: list[Loss] = []
    for loss in losses:
        if run and loss.start_us - run[-1].start_us > gap_us:
            yield from _by_feeder(run, gap_us)
            run = []
        run.append(loss)
    if run:
        yield from _by_feeder(run, gap_us)


def _by_feeder(run: list[Loss], gap_us: int) -> Iterator[list[Loss]]:
    by_head: dict[tuple[str, ...], list[Loss]] = defaultdict(list)
    for loss in run:
        by_head[loss.devices[:1]].append(loss)
    if len(by_head) == 1 or any(loss.source != "gasp" for loss in by_head.get((), ())):
        yield run
    else:
        for own in by_head.values():
            yield from _runs(own, gap_us)


def _by_device(run: list[Loss], faults: Sequence[Fault]) -> Iterable[list[Loss]]:
    """Share the reports among the devices that opened, since a storm opens several on one feeder.

    Each report goes to the open device above it that is nearest to the source.
    """
    opened = {loss.name for loss in run if loss.source == "lockout"}
    opened.update(fault.cleared_by for fault in _just_before(faults, run) if fault.cleared_by)
    parts: dict[str | None, list[Loss]] = defaultdict(list)
    for loss in run:
        parts[next((device for device in loss.devices if device in opened), None)].append(loss)
    # What lies behind none of them shows that something higher opened. A stray gasp does not.
    if any(loss.source != "gasp" for loss in parts.get(None, ())):
        above = _shared_devices(parts[None])
        for device in [device for device in parts if device is not None]:
            if parts[device][0].devices[: len(above)] == above and all(
                loss.source != "lockout" for loss in parts[device]
            ):
                parts[None] += parts.pop(device)
    return parts.values()


def _just_before(faults: Sequence[Fault], losses: Sequence[Loss]) -> list[Fault]:
    return [
        one
        for one in faults
        if losses[0].start_us - TOGETHER_US <= one.start_us <= losses[-1].start_us + MINUTE_US
    ]


def _shared_devices(losses: Sequence[Loss]) -> tuple[str, ...]:
    lowest, highest = min(loss.devices for loss in losses), max(loss.devices for loss in losses)
    return tuple(one for one, other in zip(lowest, highest, strict=False) if one == other)


def _explains(outage: Outage, loss: Loss) -> bool:
    """Whether a meter's dead readings are of an outage that is known already."""
    during = outage.start_us - READINGS_APART_US <= loss.start_us and (
        outage.end_us is None or loss.start_us <= outage.end_us + READINGS_APART_US
    )
    return during and (loss.name in outage.meters or outage.device is None or outage.device in loss.devices)


def _outage(
    losses: list[Loss], faults: Sequence[Fault], closed_after: Callable[[str, int], int | None]
) -> Outage:
    losses = sorted(losses, key=lambda loss: loss[:3])
    locked_out = min(
        (loss for loss in losses if loss.source == "lockout"),
        key=lambda loss: len(loss.devices),
        default=None,
    )
    shared, near = _shared_devices(losses), _just_before(faults, losses)
    names = {loss.name for loss in losses}
    fault = next((one for one in reversed(near) if one.cleared_by in shared), None) or next(
        (one for one in near if names.intersection(one.meters)), None
    )
    if locked_out is not None:
        device: str | None = locked_out.name
    else:
        device = fault.cleared_by if fault and fault.cleared_by in shared else shared[-1] if shared else None
    closed_us = closed_after(device, (locked_out or losses[0]).start_us) if device else None
    # Smart meters gasp in a recloser's dead time too, and need not tell of their return.
    back_us = fault.back_us if fault and all(loss.source == "gasp" for loss in losses) else None
    ends_us = [end_us for end_us in (closed_us, back_us, _reported_return_us(losses)) if end_us is not None]
    return Outage(tuple(losses), device, locked_out is not None, min(ends_us, default=None), fault)


def _reported_return_us(losses: Sequence[Loss]) -> int | None:
    """When the last meter was back. Without meters, when enough of the loads were."""
    of_meters = [loss for loss in losses if loss.source in ("event", "readings")]
    if of_meters:
        # An event's end is exact, and a meter that tells of it needs no reading to confirm it.
        exact = {loss.name for loss in of_meters if loss.source == "event" and loss.end_us is not None}
        ends_us = [loss.end_us for loss in of_meters if loss.source == "event" or loss.name not in exact]
        return None if None in ends_us else max(end_us or 0 for end_us in ends_us)
    gasps = [loss for loss in losses if loss.source == "gasp"]
    returns_us = sorted(loss.end_us for loss in gasps if loss.end_us is not None)
    if returns_us and len(returns_us) >= _RETURNS_THAT_END_IT * len(gasps):
        return returns_us[math.ceil(_RETURNS_THAT_END_IT * len(gasps)) - 1]
    return max((loss.end_us for loss in losses if loss.source == "lockout" and loss.end_us), default=None)
