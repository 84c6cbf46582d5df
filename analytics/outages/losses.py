"""What each kind of message says about the loss of supply, and about its return."""

from collections.abc import Iterable, Iterator, Sequence

from analytics.events import INTERRUPTION_BELOW_PU, ByPhase, Event, EventOpened, Reading, SupplyReport, Trip
from analytics.instants import SECOND_US
from analytics.outages.grouping import TOGETHER_US, Loss
from analytics.outages.outcome import SUSTAINED_US
from analytics.prodist.interruptions import INTERRUPTED_UP_TO_PU

_LAST_SHOT_US = 10 * SECOND_US


def is_interrupted(voltage_pu: ByPhase) -> bool:
    """Whether any phase was interrupted. One is enough, since a fuse opens only one."""
    return any(value is not None and value < INTERRUPTION_BELOW_PU for value in voltage_pu)


def is_dead(reading: Reading) -> bool:
    """Whether every phase is dead. One dead phase more often means that the meter's own fuse has blown."""
    return all(value is None or value < INTERRUPTION_BELOW_PU for value in reading.voltage_pu)


def is_supplied(reading: Reading) -> bool:
    return all(value is None or value > INTERRUPTED_UP_TO_PU for value in reading.voltage_pu)


def closes(event: Event, opened: EventOpened) -> bool:
    """A meter may send each phase apart, all with one start."""
    same = (event.meter, event.start_us) == (opened.meter, opened.start_us)
    phases = zip(event.voltage_pu, opened.voltage_pu, strict=True)
    return same and (event.worst_only or opened.worst_only or any(None not in pair for pair in phases))


def lasting_events(events: Iterable[Event], lockouts: Sequence[Trip]) -> Iterator[Loss]:
    """The losses of supply that meters' events show.

    These are the long interruptions, and the short ones that began with a lockout. The end of such a short
    one shows when the lockout ended.
    """
    for event in events:
        if is_interrupted(event.voltage_pu) and (
            event.end_us - event.start_us >= SUSTAINED_US
            or any(
                -SECOND_US <= trip.time_us - event.start_us <= _LAST_SHOT_US
                and event.end_us > trip.time_us + SECOND_US
                for trip in lockouts
            )
        ):
            yield Loss(event.start_us, "event", event.meter, event.end_us)


def dead_runs(readings: Sequence[Reading]) -> Iterator[Loss]:
    """Of one meter's readings in time order. The last run has no end if it reaches the last reading."""
    start_us = None
    for reading in readings:
        if is_dead(reading):
            start_us = reading.time_us if start_us is None else start_us
        elif start_us is not None:
            yield Loss(start_us, "readings", reading.meter, reading.time_us)
            start_us = None
    if start_us is not None:
        yield Loss(start_us, "readings", readings[-1].meter)


def place_of(report: SupplyReport) -> str:
    return report.load or report.bus or ""


def gasps(reports: Iterable[SupplyReport]) -> list[tuple[Loss, SupplyReport]]:
    """The losses of supply that last gasps show, each with its first report.

    A load that sends another last gasp much later must have had supply in between.
    """
    found: list[tuple[Loss, SupplyReport]] = []
    going_on: dict[str, int] = {}
    for report in sorted(reports, key=lambda one: (one.time_us, one.restored)):
        name = place_of(report)
        if (at := going_on.get(name)) is not None:
            loss, first = found[at]
            if not report.restored and report.time_us - loss.start_us <= TOGETHER_US:
                continue
            found[going_on.pop(name)] = loss._replace(end_us=report.time_us), first
        if not report.restored:
            going_on[name] = len(found)
            found.append((Loss(report.time_us, "gasp", name), report))
    return found
