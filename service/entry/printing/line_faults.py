"""What `sagwatch two-ended` prints."""

from collections.abc import Sequence

from analytics.instants import to_iso
from analytics.two_ended.line import TwoEndedLine
from analytics.two_ended.locator import LineFault
from service.entry.printing.terminal import print_table
from service.outputs.wording.sentences import ENGLISH
from service.tools.recordings.labels import headline


def fault_document(
    line: TwoEndedLine, fault: LineFault, start_us: int, notes: Sequence[str]
) -> dict[str, object]:
    return {
        "distance_km": round(fault.distance_km, 4),
        "method": fault.method,
        "uncertainty_km": round(fault.uncertainty_km, 4),
        "distance_from_r_km": round(line.length_km - fault.distance_km, 4),
        "start": to_iso(start_us),
        "fault_type": fault.fault_type,
        "phases": fault.phases,
        "current_a": round(fault.current_a),
        "resistance_ohm": round(fault.resistance_ohm, 2),
        "clock_offset_ms": round(fault.clock_offset_ms, 4),
        "window_cycles": fault.window_cycles,
        "corrections": [
            {
                "parameter": one.parameter,
                "given": one.given,
                "estimated": float(f"{one.estimated:.5g}"),
                "uncertainty": float(f"{one.uncertainty:.2g}"),
            }
            for one in fault.corrections
        ],
        "notes": list(notes),
    }


def print_fault(line: TwoEndedLine, fault: LineFault, start_us: int) -> None:
    rows = [
        ("From R", f"{line.length_km - fault.distance_km:.2f} km"),
        ("Share of the line", f"{fault.distance_km / line.length_km:.1%}"),
        ("Start, by S's clock", to_iso(round(start_us, -3))),
        ("Fault current", f"{fault.current_a:.0f} A"),
        ("Fault resistance", f"{fault.resistance_ohm:.1f} ohm"),
        ("R's clock less S's", f"{fault.clock_offset_ms:+.3f} ms"),
        ("Method", fault.method),
        *(("Corrected", ENGLISH.say(correction.as_note())) for correction in fault.corrections),
    ]
    print_table(headline(fault), ("Quantity", "Value"), rows)
