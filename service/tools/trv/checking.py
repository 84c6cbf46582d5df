"""A verdict from what a user typed: a rating, and a peak and rate of rise or a waveform."""

from pathlib import Path

from pydantic import ValidationError

from analytics.errors import InputError
from analytics.trv.envelope import Fault
from analytics.trv.rating import Rating, ShortLineMethod
from analytics.trv.recorded import Recovery
from analytics.trv.verdict import Verdict, envelopes_for, judge
from analytics.trv.waveform import Stress, stress_of
from service.site.schema_problems import schema_problems

_FLAGS = {
    "voltage_kv and interrupting_ka": "--rated-kv and --interrupting-ka",
    "the maker's envelope": "the maker's --envelope",
    "voltage_kv": "--rated-kv",
    "interrupting_ka": "--interrupting-ka",
}
_PLAUSIBLE_RATIO = 50
"""Volts read as kilovolts are off by 1,000; no real recovery voltage is this far from its envelope."""
_SMALLEST, _LARGEST = 1e-9, 1e9


def typed_rating(
    rated_kv: float | None,
    interrupting_ka: float | None,
    breaker_class: str | None,
    envelope: str | None,
    short_line: ShortLineMethod,
) -> Rating:
    """`envelope` has the keys of the site file, as in `peak_kv=30,t3_us=25`."""
    typed = {
        "voltage_kv": rated_kv,
        "interrupting_ka": interrupting_ka,
        "class": breaker_class,
        "short_line": short_line,
        "envelope": None if envelope is None else _envelope_keys(envelope),
    }
    document = {key: value for key, value in typed.items() if value is not None}
    try:
        return Rating.model_validate(document)
    except ValidationError as error:
        raise InputError(*(_with_flags(p.text) for p in schema_problems(error, Rating, document))) from None


def judge_numbers(
    rating: Rating, fault: Fault, fault_ka: float, peak_kv: float, rrrv: float, frequency_hz: int
) -> Verdict:
    _check_sizes({"--fault-ka": fault_ka, "--peak-kv": peak_kv, "--rrrv": rrrv})
    return judge(rating, fault, fault_ka, Stress(peak_kv, rrrv), frequency_hz)


def judge_recovery(
    rating: Rating, fault: Fault, fault_ka: float, recovery: Recovery, path: Path, frequency_hz: int
) -> Verdict:
    _check_sizes({"--fault-ka": fault_ka})
    envelopes = envelopes_for(rating, fault, fault_ka, frequency_hz)
    envelope, stress = envelopes[0], stress_of(recovery.time_us, recovery.voltage_kv, envelopes)
    if not 1 / _PLAUSIBLE_RATIO <= stress.peak_kv / envelope.peak_kv <= _PLAUSIBLE_RATIO:
        raise InputError(
            f"{path}: a peak of {stress.peak_kv:.4g} kV against an envelope of {envelope.peak_kv:.4g} kV "
            "points to a wrong unit, or to secondary values; check the column, and give --voltage-unit"
        )
    return judge(rating, fault, fault_ka, stress, frequency_hz)


def _envelope_keys(text: str) -> dict[str, str]:
    pairs = [[part.strip() for part in pair.split("=")] for pair in text.strip("{} ").split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(
            "--envelope takes peak_kv=30,t3_us=25 or u1_kv=115,t1_us=58,peak_kv=215,t2_us=231, "
            "with decimal points"
        )
    return {pair[0]: pair[1] for pair in pairs}


def _with_flags(text: str) -> str:
    for key, flag in _FLAGS.items():
        text = text.replace(key, flag)
    return text


def _check_sizes(values: dict[str, float]) -> None:
    if problems := [
        f"{flag} must be above 0 and of a real size, not {value:g}"
        for flag, value in values.items()
        if not _SMALLEST <= value <= _LARGEST
    ]:
        raise InputError(*problems)
