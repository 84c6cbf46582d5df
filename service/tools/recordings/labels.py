"""The labels that a recording's plot and its table share."""

from analytics.two_ended.locator import LineFault

_LINE_TO_LINE = {"A": "AB", "B": "BC", "C": "CA"}


def phase_name(phase: str, line_to_line: bool) -> str:
    return f"{phase} ({_LINE_TO_LINE[phase]})" if line_to_line else phase


def headline(fault: LineFault) -> str:
    place = f"{fault.distance_km:.2f} ± {max(fault.uncertainty_km, 0.01):.2f} km from S"
    return f"{fault.fault_type} fault on {fault.phases} at {place}"
