"""Long interruptions as a permanent meter sees them: PRODIST module 8, section 8.2, item 5.6.3.5."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from analytics import spans
from analytics.events import PHASES, Event
from analytics.prodist.aggregation import LONG_US, UNKNOWN_PHASE, Excursion, phase_names, touching

INTERRUPTED_UP_TO_PU = 0.7


@dataclass(frozen=True, slots=True)
class Interruption:
    start_us: int
    end_us: int
    phases: str
    """Empty where the meter did not name them."""
    voltage_pu: float


@dataclass(frozen=True, slots=True)
class InterruptionTotals:
    count: int
    total_us: int
    """The time for which any phase was interrupted."""
    longest_us: int


def long_interruptions(events: Iterable[Event]) -> list[Interruption]:
    """One meter's, in time order. Phases that are lost within three minutes of each other are one."""
    by_phase: dict[str, list[Excursion]] = {phase: [] for phase in PHASES + UNKNOWN_PHASE}
    for event in events:
        for phase, voltage_pu in zip(phase_names(event), event.voltage_pu, strict=True):
            if voltage_pu is not None and voltage_pu <= INTERRUPTED_UP_TO_PU:
                by_phase[phase].append(Excursion(event.start_us, event.end_us, phase, (voltage_pu,)))
    stretches = sorted(
        (run[0].start_us, max(one.end_us for one in run), phase, min(one.voltages_pu[0] for one in run))
        for phase, stream in by_phase.items()
        for run in touching(sorted(stream))
    )
    found: list[Interruption] = []
    for start_us, end_us, phase, voltage_pu in stretches:
        if end_us - start_us < LONG_US:
            continue
        first = Interruption(start_us, end_us, "", voltage_pu)
        if found and start_us - found[-1].start_us < LONG_US:
            first = found.pop()
        phases = "".join(name for name in PHASES if name in first.phases + phase)
        found.append(
            Interruption(first.start_us, max(first.end_us, end_us), phases, min(first.voltage_pu, voltage_pu))
        )
    return found


def totals(interruptions: Sequence[Interruption], start_us: int, end_us: int) -> InterruptionTotals:
    """Of the parts that lie in [start_us, end_us)."""
    parts = [(max(one.start_us, start_us), min(one.end_us, end_us)) for one in interruptions]
    parts = [(since_us, until_us) for since_us, until_us in parts if since_us < until_us]
    return InterruptionTotals(
        len(parts),
        sum(until_us - since_us for since_us, until_us in spans.merge(parts)),
        max((until_us - since_us for since_us, until_us in parts), default=0),
    )
