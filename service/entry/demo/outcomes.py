"""A located fault beside the true one, in words and as JSON."""

from datetime import tzinfo

from analytics.instants import to_datetime
from analytics.location.results import Location
from service.entry.demo.demonstration import Outcome
from service.entry.demo.meters import truth_document
from service.outputs.documents import incident_document
from service.outputs.wording.sentences import ENGLISH


def outcome_document(outcome: Outcome) -> dict[str, object]:
    incident = outcome.incident and incident_document(outcome.incident, ENGLISH)
    return {"truth": truth_document(outcome.simulated), "incident": incident}


def describe_outcome(number: int, outcome: Outcome, zone: tzinfo) -> str:
    simulated, incident = outcome.simulated, outcome.incident
    fault = simulated.fault
    true = _summary(fault.line, fault.fault_type, fault.phases, fault.resistance_ohm, simulated.cleared_by)
    lines = [f"Fault {number}, {to_datetime(simulated.start_us, zone):%H:%M:%S %Z}", f"  true     {true}"]
    if incident is None:
        lines.append(f"  missed   {'no incident was opened' if simulated.events else 'no meter saw a sag'}")
    elif outcome.joined:
        lines.append("  joined   it looked like the fault before it, and was taken for a reclosure")
    elif incident.location is None:
        lines.append(f"  missed   {ENGLISH.say(incident.reason or '')}")
    else:
        lines += _located(incident.location, fault.line)
        lines.append(f"  outcome  {incident.outcome}")
    return "\n".join(lines)


def _located(location: Location, true_line: str) -> list[str]:
    best = location.candidates[0]
    found = _summary(
        best.line, location.fault_type, location.phases, location.resistance_ohm, location.cleared_by
    )
    likely = "over 99%" if best.probability > 0.99 else f"{best.probability:.0%}"
    verdict = "the right line"
    if best.line != true_line:
        verdict = f"the true line is {'inside' if true_line in location.zone else 'outside'} the 90% zone"
    return [
        f"  located  {found}",
        f"           {likely} likely, {best.distance_km:.1f} km from the substation: {verdict}",
    ]


def _summary(
    line: str, fault_type: str, phases: str, resistance_ohm: float | None, device: str | None
) -> str:
    resistance = "" if resistance_ohm is None else f", {resistance_ohm:.1f} ohm"
    return f"line {line}, {fault_type} on {phases}{resistance}{f', cleared by {device}' if device else ''}"
