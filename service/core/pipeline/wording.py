"""The text of alerts. It follows from the events alone, so that a replay gives the same words."""

from datetime import tzinfo

from analytics.instants import to_datetime
from analytics.location.results import Candidate, Location
from analytics.prodist.impact_factor import LIMIT, WINDOW_DAYS

_OTHERS_NAMED = 4
_WORTH_NAMING = 0.005
_FAULT_TYPES = {
    "LG": "Ground fault",
    "LL": "Phase-to-phase fault",
    "LLG": "Two-phase ground fault",
    "LLL": "Three-phase fault",
}


def local_time(instant_us: int, zone: tzinfo) -> str:
    return f"{to_datetime(instant_us, zone):%Y-%m-%d %H:%M:%S %Z}"


def fault_located(location: Location, origin: str, start_us: int, zone: tzinfo) -> str:
    best, *others = location.candidates
    phases = f" ({location.phases})" if location.phases else ""
    sentences = [
        f"{_FAULT_TYPES[location.fault_type]}{phases} on line {best.line}, "
        f"{best.distance_km:.1f} km from {origin}, with probability {_share(best)}, "
        f"at {local_time(start_us, zone)}."
    ]
    if location.cleared_by is not None:
        sentences.append(f"Cleared by {location.cleared_by}.")
    if location.current_a is not None:
        sentences.append(f"Fault current about {location.current_a:.0f} A.")
    if named := [other for other in others[:_OTHERS_NAMED] if other.probability >= _WORTH_NAMING]:
        sentences.append(f"Other candidates: {candidate_list(named)}.")
    sentences += (f"{note[:1].upper()}{note[1:].rstrip('.')}." for note in location.notes)
    return " ".join(sentences)


def candidate_list(candidates: list[Candidate]) -> str:
    return ", ".join(f"{one.line} at {one.distance_km:.1f} km ({_share(one)})" for one in candidates)


def _share(candidate: Candidate) -> str:
    return ">99%" if candidate.probability > 0.99 else f"{candidate.probability:.0%}"


def impact_factor_passed(meter: str, value: float, start_us: int, zone: tzinfo) -> str:
    return (
        f"The {WINDOW_DAYS}-day impact factor at meter {meter} passed its limit of {LIMIT:.1f}: "
        f"it reached {value:.3f} at {local_time(start_us, zone)}."
    )


def meter_silent(meter: str, since_us: int | None, left_will: bool, zone: tzinfo) -> str:
    if since_us is None:
        news = "has sent nothing yet"
    elif left_will:
        news = f"went offline at {local_time(since_us, zone)}"
    else:
        news = f"has sent nothing since {local_time(since_us, zone)}"
    return f"Meter {meter} {news}. Check its link and its supply. Silence is not counted as an interruption."
