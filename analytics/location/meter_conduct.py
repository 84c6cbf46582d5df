"""Whether a meter can be believed: it may have a dead phase, or keep disagreeing with the other meters."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal, TypeAlias

from analytics.events import INTERRUPTION_BELOW_PU, PHASES, SAG_BELOW_PU, ByPhase, Event, Reading
from analytics.location.incidents import Incident
from analytics.location.results import Location
from analytics.location.shots import has_dark_phase

Mark: TypeAlias = Literal["agrees", "disagrees", "A", "B", "C"]
"""What one fault showed of a meter. A phase's name says that this phase was dead."""

DEAD_READINGS = 3

_DEAD: tuple[Mark, ...] = ("A", "B", "C")
_MARKS_KEPT = 6
_DISAGREEMENTS = 4
_IN_A_ROW = 3
_LIVE_ABOVE_PU = 0.5
_LEAST_OTHERS = 3
_ALLOWED_PU = 0.06
_ALLOWED_SHARE = 0.2
_ALLOWED_SHARE_IF_BRIEF = 0.5  # a one-cycle RMS may show only half the depth
_BRIEF_MS = 45.0
_LONGER_THAN_A_FAULT_MS = 10_000.0


@dataclass(frozen=True, slots=True)
class Conduct:
    marks: tuple[Mark, ...] = ()
    """Of its last faults, oldest first. There are none while it has agreed for long enough."""
    defect: Mark | None = None
    """Why it is no witness."""

    def after(self, mark: Mark) -> "Conduct":
        marks = (*self.marks, mark)[-_MARKS_KEPT:]
        if marks[-_IN_A_ROW:] == (mark,) * _IN_A_ROW and mark != "disagrees":
            return Conduct() if mark == "agrees" else Conduct(marks, self.defect or mark)
        if marks.count("disagrees") >= _DISAGREEMENTS:
            return Conduct(marks, self.defect or "disagrees")
        return Conduct() if set(marks) == {"agrees"} else Conduct(marks, self.defect)


def dead_phase(readings: Sequence[Reading], phases: str) -> str | None:
    """One of the meter's phases that had no voltage in each of its last readings, while another had."""
    dead = set(phases).intersection(*(_dead_phases(reading.voltage_pu) for reading in readings))
    return min(dead) if dead and len(readings) >= DEAD_READINGS else None


def marks_of(incident: Incident, location: Location | None, listening: Collection[str]) -> dict[str, Mark]:
    """What a fault shows of each meter. `listening` has those whose heartbeats show that they were alive."""
    first_shot: dict[str, list[Event]] = {meter: [] for meter in incident.meters}
    for event in incident.shots[0] if incident.shots else ():
        first_shot[event.meter].append(event)
    expected_pu: dict[str, dict[int, float]] = {}
    for check in location.voltages if location else ():
        if first_shot.get(check.meter) or (check.meter in listening and check.meter not in first_shot):
            expected_pu.setdefault(check.meter, {})[PHASES.index(check.phase)] = check.expected_pu
    marks: dict[str, Mark] = {}
    comparable = {}
    for meter in {*first_shot, *expected_pu}:
        events = first_shot.get(meter, [])
        if phase := _dead_in(events, expected_pu.get(meter, {}), alone=len(incident.meters) == 1):
            marks[meter] = phase
        elif meter in expected_pu and not any(map(has_dark_phase, events)):
            comparable[meter] = events
    durations_ms = [event.duration_ms for events in comparable.values() for event in events]
    share = _ALLOWED_SHARE if durations_ms and median(durations_ms) >= _BRIEF_MS else _ALLOWED_SHARE_IF_BRIEF
    fits = {meter: _fits(events, expected_pu[meter], share) for meter, events in comparable.items()}
    agreeing = [meter for meter, events in comparable.items() if events and fits[meter]]
    marks |= dict.fromkeys(agreeing, "agrees")
    disagreeing = [meter for meter in comparable if not fits[meter]]
    # Where many disagree, it is the location or the model that is wrong.
    if len(agreeing) >= max(_LEAST_OTHERS, 2 * len(disagreeing)):
        marks |= dict.fromkeys(disagreeing, "disagrees")
    return marks


def _dead_phases(voltages_pu: ByPhase) -> set[str]:
    measured = {phase: pu for phase, pu in zip(PHASES, voltages_pu, strict=True) if pu is not None}
    live = any(pu > _LIVE_ABOVE_PU for pu in measured.values())
    return {phase for phase, pu in measured.items() if live and pu < INTERRUPTION_BELOW_PU}


def _dead_in(events: Iterable[Event], expected_pu: dict[int, float], alone: bool) -> Mark | None:
    """A phase that seems dead at the meter itself, and not because of the fault.

    It was dead before the event, or the fault should have left it some voltage, or it stayed dead for longer
    than a fault lasts while no other meter saw anything.
    """
    for event in events:
        lasting = alone and event.duration_ms > _LONGER_THAN_A_FAULT_MS
        dead = _dead_phases(event.voltage_pu)
        for index, phase in enumerate(_DEAD):
            unexplained = lasting or expected_pu.get(index, 0.0) > _LIVE_ABOVE_PU
            if phase in _dead_phases(event.prefault_pu) or (phase in dead and unexplained):
                return phase
    return None


def _fits(events: list[Event], expected_pu: dict[int, float], share: float) -> bool:
    allowed_pu = _ALLOWED_PU + share * max(abs(1 - pu) for pu in expected_pu.values())
    for event in events:
        if event.worst_only:
            return any(abs((event.voltage_pu[0] or 0.0) - pu) <= allowed_pu for pu in expected_pu.values())
    for phase, pu in expected_pu.items():
        measured_pu = [value for event in events if (value := event.voltage_pu[phase]) is not None]
        past_band_pu = abs(1 - pu) - (1 - SAG_BELOW_PU)
        if min((abs(value - pu) for value in measured_pu), default=past_band_pu) > allowed_pu:
            return False
    return True
