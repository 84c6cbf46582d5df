"""Verdicts and remedies in words, the same in alerts, the terminal, the console and reports."""

from collections.abc import Sequence

from analytics.trv.study import MOST_CELLS, DeviceStudy, Remedy
from analytics.trv.verdict import Verdict

SCREENING_NOTE = "This screens equipment on a simplified circuit. It does not replace a full transient study."


def describe_verdict(verdict: Verdict) -> str:
    """A clause, such as `peak 28.73 kV is past its 28.29 kV`."""
    if not verdict.superseded:
        return f"within its rating, with a margin of {verdict.margin_pct:.1f}%"
    envelope = verdict.envelope
    peak = f"peak {verdict.peak_kv:.2f} kV is past its {envelope.peak_kv:.2f} kV"
    rate = f"rate of rise {verdict.rrrv_kv_per_us:.3f} kV/µs is past its {envelope.rrrv_kv_per_us:.3f} kV/µs"
    clauses = {
        "peak": peak if verdict.peak_kv > envelope.peak_kv else "the voltage crosses its second segment",
        "rate": rate,
        "current": f"current {verdict.fault_ka:.2f} kA is past its {verdict.interrupting_ka or 0:g} kA",
    }
    return " and ".join(clauses[cause] for cause in verdict.causes)


def describe_assumed(assumed: Sequence[str]) -> str:
    """A sentence, or nothing where the user gave every value."""
    return f"It rests on assumed defaults: {', '.join(assumed)}." if assumed else ""


def describe_remedies(study: DeviceStudy) -> list[str]:
    """A sentence for each kind of remedy, also for one that fails. None for a device that passes."""
    remedies, cell_nf = study.remedies, study.rating.cell_nf
    if remedies is None:
        return []
    if remedies.current_alone:
        return [f"A device rated {remedies.interrupting_ka:g} kA passes{_margins(remedies.current_alone)}"]
    sentences = []
    if remedies.interrupting_ka:
        sentences.append(
            f"It needs a rating of {remedies.interrupting_ka:g} kA, which what follows includes."
        )
    if higher := remedies.voltage_class:
        sentences.append(
            f"The lowest voltage class that passes is {higher.voltage_kv:g} kV{_margins(higher)}"
        )
    else:
        sentences.append("No higher voltage class passes by itself.")
    if cells := remedies.capacitors:
        sentences.append(f"It passes with {_cells(cells, cell_nf)}{_margins(cells)}")
    else:
        sentences.append(f"It does not pass with up to {MOST_CELLS} cells of {cell_nf:g} nF on either side.")
    if both := remedies.combined:
        sentences.append(f"Class {both.voltage_kv:g} kV passes with {_cells(both, cell_nf)}{_margins(both)}")
    return sentences


def _cells(remedy: Remedy, cell_nf: float) -> str:
    return " and ".join(
        f"{cells} surge {'cell' if cells == 1 else 'cells'} of {cell_nf:g} nF a phase on the {side} side"
        for side, cells in (("source", remedy.source_cells), ("line", remedy.line_cells))
        if cells
    )


def _margins(remedy: Remedy) -> str:
    return f" (margins: peak {remedy.peak_margin_pct:.1f}%, rate {remedy.rrrv_margin_pct:.1f}%)."
