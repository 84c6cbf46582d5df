"""Verdicts and studies for a terminal."""

from collections import defaultdict
from collections.abc import Sequence

from analytics.notes import Words
from analytics.text import printable
from analytics.trv.explanation import (
    SCREENING_NOTE,
    describe_assumed,
    describe_doubt,
    describe_remedies,
    describe_verdict,
)
from analytics.trv.study import DeviceStudy, Duty, Study
from analytics.trv.verdict import Comparison, Verdict
from service.entry.printing.terminal import print_table
from service.outputs.wording.sentences import ENGLISH

_STUDY_HEADERS = (
    "Device",
    "Fault",
    "kA",
    "Peak / limit, kV",
    "Rate / limit, kV/µs",
    "Margin",
    "Flips at factor",
    "Verdict",
)


def print_verdict(verdict: Verdict, assumed: Sequence[str]) -> None:
    envelope, margins = verdict.envelope, verdict.margins_pct
    quantities = {
        "peak": ("Peak, kV", verdict.peak_kv, envelope.peak_kv),
        "rate": ("Rate of rise, kV/µs", verdict.rrrv_kv_per_us, envelope.rrrv_kv_per_us),
        "current": ("Current, kA", verdict.fault_ka, verdict.interrupting_ka),
    }
    rows = [
        (name, f"{value:.4g}", f"{limit:.4g}", f"{margins[cause]:.1f}%")
        for cause, (name, value, limit) in quantities.items()
        if cause in margins
    ]
    title = f"{verdict.fault.capitalize()} fault, {envelope.duty} envelope"
    print_table(title, ("", "Asked", "Rated", "Margin"), rows)
    answer = "Superseded" if verdict.superseded else "Not superseded"
    print(f"{answer}: {ENGLISH.say(describe_verdict(verdict))}.")
    _print_lines([describe_assumed(assumed), *verdict.notes])


def print_study(study: Study) -> None:
    if study.devices:
        rows = [row for device in study.devices for duty in device.duties for row in _rows(device, duty)]
        print_table(f"TRV study of {study.network}", _STUDY_HEADERS, rows)
    for device in study.devices:
        print(f"{device.device}: {'superseded' if device.superseded else 'within its rating'}")
        advice = [describe_doubt(device), *describe_remedies(device), *device.notes]
        _print_lines([*advice, describe_assumed(device.assumed)], "  ")
    by_reason = defaultdict(list)
    for unassessed in study.not_assessed:
        by_reason[unassessed.reason].append(unassessed.device)
    for reason, devices in by_reason.items():
        print(f"Not assessed: {', '.join(devices)}\n  {ENGLISH.say(reason)}")
    if not study.devices and not study.not_assessed:
        print("The site has no [[protection]] device, so there is nothing to assess.")
    notes = [note for device in study.devices for duty in device.duties for note in duty.verdict.notes]
    print()
    _print_lines([*dict.fromkeys(notes), SCREENING_NOTE])


def _rows(device: DeviceStudy, duty: Duty) -> list[tuple[str, ...]]:
    """The fault's row, and under it one for each side, if they were judged apart."""
    verdict = duty.verdict
    where = verdict.envelope.duty if duty.distance_km is None else f"{duty.distance_km:.2f} km"
    row = (
        device.device,
        f"{verdict.fault}, {where}",
        f"{verdict.fault_ka:.2f}",
        *_against_limits(verdict),
        f"{verdict.margin_pct:.1f}%",
        "-" if verdict.flips_at_factor is None else f"{verdict.flips_at_factor:.2f}",
        f"superseded: {', '.join(verdict.causes)}" if verdict.superseded else "within",
    )
    return [row, *(("", f"  {side.side} side", "", *_against_limits(side)) for side in verdict.sides)]


def _against_limits(judged: Verdict | Comparison) -> tuple[str, str]:
    return (
        f"{judged.peak_kv:.1f} / {judged.envelope.peak_kv:.1f}",
        f"{judged.rrrv_kv_per_us:.2f} / {judged.envelope.rrrv_kv_per_us:.2f}",
    )


def _print_lines(lines: Sequence[Words | None], indent: str = "") -> None:
    for line in filter(None, lines):
        print(indent + printable(ENGLISH.say(line)))
