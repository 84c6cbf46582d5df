"""The alert that a located fault raises."""

from collections.abc import Iterable

from analytics.alerts import Alert
from analytics.location.results import Candidate, Location
from analytics.notes import Note, Words, note

_OTHERS_NAMED = 4
_WORTH_NAMING = 0.005


def fault_alert(network: str, incident_id: str, start_us: int, location: Location, origin: Note) -> Alert:
    """`origin` is what the location's distances are measured from."""
    best, *others = location.candidates
    fault = note(f"fault_{location.fault_type}")
    details: list[Words] = []
    if location.cleared_by is not None:
        details.append(note("cleared_by", device=location.cleared_by))
    if location.current_a is not None:
        details.append(note("fault_current", current_a=round(location.current_a)))
    if named := [other for other in others[:_OTHERS_NAMED] if other.probability >= _WORTH_NAMING]:
        details.append(note("other_candidates", candidates=candidate_notes(named)))
    message = note(
        "fault_located",
        fault=note("fault_on_phases", fault=fault, phases=location.phases) if location.phases else fault,
        **_place(best),
        origin=origin,
        start_us=start_us,
        details=(*details, *location.notes),
    )
    return Alert(
        f"{incident_id}-fault",
        network,
        "fault_located",
        start_us,
        best.line,
        message,
        incident=incident_id,
        probability=float(best.probability),
    )


def candidate_notes(candidates: Iterable[Candidate]) -> tuple[Note, ...]:
    return tuple(note("candidate", **_place(one)) for one in candidates)


def _place(candidate: Candidate) -> dict[str, object]:
    """Rounded as it is shown, so that an alert is revised only by a change that its reader could see."""
    return {
        "line": candidate.line,
        "distance_km": round(float(candidate.distance_km), 1),
        "probability": round(float(candidate.probability), 3),
    }
