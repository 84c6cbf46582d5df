"""The alert that a fault raises. It leads with what is surest, and ends with what is least sure."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from analytics.alerts import Alert, Outcome
from analytics.instants import DAY_US
from analytics.location.results import Candidate, Location, Unlocated
from analytics.notes import Note, note

REPEATS_WITHIN_DAYS = 30
REPEATS_WITHIN_US = REPEATS_WITHIN_DAYS * DAY_US

_SURE = 0.9
_LIKELY = 0.7
_WORTH_NAMING = 0.005
_LINES_NAMED = 5
_DEVICES_NAMED = 3
_STRETCHES_NAMED = 6
_NO_FAULT_OF_OURS = ("fault_upstream", "motor_start", "no_meter_in_model", "reports_show_no_fault")
_LOOKS_LIKE_A_FAULT_PU = 0.85


class Circumstances(NamedTuple):
    """What an alert says of a fault besides its location."""

    origin: Note
    """What the location's distances are measured from."""
    outcome: Outcome = "unknown"
    geographic: bool = False
    repeats: int = 0
    """The temporary faults that the same place has had lately, before this one."""


def fault_alert(
    network: str, incident_id: str, start_us: int, location: Location, known: Circumstances
) -> Alert:
    best = location.candidates[0]
    kind = note(f"fault_{location.fault_type}")
    message = note(
        "fault_report",
        headline=_headline(location, known.outcome),
        fault=note("fault_on_phases", fault=kind, phases=location.phases) if location.phases else kind,
        feeder=note("of_feeder", feeder=location.feeder) if location.feeder else None,
        start_us=start_us,
        device=tuple(_device(location)),
        advice=note(f"advice_{known.outcome}"),
        repeats=note("repeated_faults", count=known.repeats, days=REPEATS_WITHIN_DAYS)
        if known.repeats
        else None,
        details=(*_place(location, known), *location.notes),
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
        feeder=location.feeder,
        outcome=known.outcome,
    )


def unlocated_alert(
    network: str,
    incident_id: str,
    start_us: int,
    unlocated: Unlocated,
    deepest: tuple[str, float] | None,
    outcome: Outcome,
) -> Alert | None:
    """The alert of an incident that was not located, or None if it seems no fault on this network.

    `deepest` is the meter that saw the lowest voltage, and that voltage.
    """
    reason = unlocated.reason
    if (
        deepest is None
        or deepest[1] >= _LOOKS_LIKE_A_FAULT_PU
        or (isinstance(reason, Note) and reason.kind in _NO_FAULT_OF_OURS)
    ):
        return None
    meter, voltage_pu = deepest
    message = note(
        "fault_unlocated",
        meter=meter,
        voltage_pu=round(voltage_pu, 2),
        start_us=start_us,
        advice=note(f"advice_{outcome}"),
        details=(reason,),
    )
    return Alert(
        f"{incident_id}-unlocated",
        network,
        "fault_unlocated",
        start_us,
        meter,
        message,
        incident=incident_id,
        outcome=outcome,
    )


def as_sustained(alert: Alert) -> Alert:
    """The same alert, once an outage has shown that supply stayed off."""
    if not isinstance(alert.message, Note) or "advice" not in alert.message.fields:
        return alert
    fields = alert.message.fields | {"advice": note("advice_sustained")}
    if headline := fields.get("headline"):
        fields["headline"] = note("headline_sustained", **headline.fields)
    return replace(alert, message=Note(alert.message.kind, fields), outcome="sustained")


def is_same_place(one: Location, other: Location) -> bool:
    return one.candidates[0].line in other.zone and other.candidates[0].line in one.zone


def candidate_notes(candidates: Iterable[Candidate]) -> tuple[Note, ...]:
    """Rounded as they are shown, so that an alert is revised only by a change that its reader could see."""
    return tuple(
        note(
            "candidate",
            line=one.line,
            distance_km=round(float(one.distance_km), 1),
            probability=round(float(one.probability), 3),
        )
        for one in candidates
    )


def _headline(location: Location, outcome: Outcome) -> Note:
    """It names only what is sure."""
    device, best = next(iter(location.devices), None), location.candidates[0]
    where = [note("of_feeder", feeder=location.feeder)] if location.feeder else []
    if device is not None and device.probability >= _LIKELY and device.id != location.feeder:
        where.append(note("behind" if device.probability >= _SURE else "probably_behind", device=device.id))
    if best.probability >= _SURE or not where:
        where.append(note("on_the_line" if best.probability >= _SURE else "near_the_line", line=best.line))
    return note(f"headline_{outcome}", where=tuple(where))


def _device(location: Location) -> Iterator[Note]:
    chances = [one for one in location.devices[:_DEVICES_NAMED] if one.probability >= 0.05]
    named = tuple(note("with_chance", name=one.id, probability=round(one.probability, 3)) for one in chances)
    if not chances:
        return
    if chances[0].probability >= _SURE:
        yield note("cleared_by", device=named[0])
    elif chances[0].probability >= _LIKELY:
        yield note("probably_cleared_by", device=named[0])
    else:
        yield note("device_uncertain", devices=named)
    if location.customers is not None:
        yield note("customers_of", count=location.customers, device=chances[0].id)


def _place(location: Location, known: Circumstances) -> Iterator[Note]:
    if (point := location.point) is not None:
        start = next((one for one in location.candidates if one.line == point.line), location.candidates[0])
        yield note(
            "start_at", line=point.line, distance_km=round(float(start.distance_km), 1), origin=known.origin
        )
        if point.x is not None and point.y is not None:
            # As text, since a link and a navigator need the decimal point in every language.
            if known.geographic:
                yield note("geo_link", latitude=f"{point.y:.5f}", longitude=f"{point.x:.5f}")
            else:
                yield note("model_coordinates", x=f"{point.x:.8g}", y=f"{point.y:.8g}")
    if location.patrol:
        stretches = [
            note("stretch", first=one.from_bus, last=one.to_bus, length_km=round(one.length_km, 2))
            for one in location.patrol[:_STRETCHES_NAMED]
        ]
        if more := len(location.patrol[_STRETCHES_NAMED:]):
            stretches.append(note("and_more", count=more))
        yield note(
            "patrol",
            zone_km=round(sum(one.length_km for one in location.patrol), 1),
            stretches=tuple(stretches),
        )
    likeliest = [one for one in location.candidates[:_LINES_NAMED] if one.probability >= _WORTH_NAMING]
    yield note(
        "likeliest_lines", count=len(likeliest), origin=known.origin, candidates=candidate_notes(likeliest)
    )
    if location.current_a is not None:
        yield note("fault_current", current_a=round(location.current_a))
