"""Verdicts and remedies as notes, the same in alerts, the terminal, the console and reports."""

from collections.abc import Sequence

from analytics.notes import Note, note
from analytics.trv.study import MOST_CELLS, DeviceStudy, Remedy
from analytics.trv.verdict import Comparison, Verdict

SCREENING_NOTE = note("trv_screening")


def describe_verdict(verdict: Verdict) -> Note:
    """A clause, such as `peak 28.73 kV is past its 28.29 kV`."""
    if not verdict.superseded:
        return note("trv_within", margin_pct=round(verdict.margin_pct, 1))
    if verdict.sides:
        clauses = [
            note(f"trv_on_{side.side}_side", cause=clause) for side in verdict.sides for clause in _past(side)
        ]
    else:
        clauses = _past(verdict)
    if "current" in verdict.causes:
        clauses.append(
            note("trv_current", fault_ka=round(verdict.fault_ka, 2), rated_ka=verdict.interrupting_ka)
        )
    return note("trv_past", causes=tuple(clauses))


def _past(judged: Verdict | Comparison) -> list[Note]:
    envelope, clauses = judged.envelope, []
    if judged.peak_margin_pct < 0 and judged.peak_kv > envelope.peak_kv:
        clauses.append(
            note("trv_peak", peak_kv=round(judged.peak_kv, 2), rated_kv=round(envelope.peak_kv, 2))
        )
    elif judged.peak_margin_pct < 0:
        clauses.append(note("trv_second_segment"))
    if judged.rrrv_margin_pct < 0:
        rate, rated = round(judged.rrrv_kv_per_us, 3), round(envelope.rrrv_kv_per_us, 3)
        clauses.append(note("trv_rate", rate=rate, rated=rated))
    return clauses


def describe_doubt(judged: Verdict | DeviceStudy) -> Note | None:
    """A sentence, where the verdict hangs on the assumed amplitude factor."""
    if not judged.needs_study:
        return None
    kind = "trv_passes_below_factor" if judged.superseded else "trv_fails_above_factor"
    return note(kind, factor=judged.flips_at_factor)


def describe_assumed(assumed: Sequence[str]) -> Note | None:
    """A sentence, or None where the user gave every value."""
    return note("trv_assumed", values=tuple(assumed)) if assumed else None


def describe_remedies(study: DeviceStudy) -> list[Note]:
    """A sentence for each kind of remedy, also for one that fails. None for a device that passes."""
    remedies, cell_nf = study.remedies, study.rating.cell_nf
    if remedies is None:
        return []
    if alone := remedies.current_alone:
        return [note("trv_current_alone", rated_ka=remedies.interrupting_ka, margins=_margins(alone))]
    sentences = []
    if remedies.interrupting_ka:
        sentences.append(note("trv_needs_current", rated_ka=remedies.interrupting_ka))
    if higher := remedies.voltage_class:
        sentences.append(note("trv_class", voltage_kv=higher.voltage_kv, margins=_margins(higher)))
    else:
        sentences.append(note("trv_no_class"))
    if cells := remedies.capacitors:
        sentences.append(note("trv_capacitors", cells=_cells(cells, cell_nf), margins=_margins(cells)))
    else:
        sentences.append(note("trv_no_capacitors", count=MOST_CELLS, cell_nf=cell_nf))
    if both := remedies.combined:
        sentences.append(
            note(
                "trv_combined",
                voltage_kv=both.voltage_kv,
                cells=_cells(both, cell_nf),
                margins=_margins(both),
            )
        )
    return sentences


def _cells(remedy: Remedy, cell_nf: float) -> tuple[Note, ...]:
    return tuple(
        note("trv_cells", count=cells, cell_nf=cell_nf, side=note(f"trv_side_{side}"))
        for side, cells in (("source", remedy.source_cells), ("line", remedy.line_cells))
        if cells
    )


def _margins(remedy: Remedy) -> Note:
    return note(
        "trv_margins", peak_pct=round(remedy.peak_margin_pct, 1), rate_pct=round(remedy.rrrv_margin_pct, 1)
    )
