"""All of one network's results, as `replay` prints them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

from analytics.alerts import Alert
from analytics.instants import local_day, to_datetime
from analytics.prodist.aggregation import Aggregate
from analytics.prodist.impact_factor import LIMIT, ImpactFactor
from analytics.prodist.regions import REGIONS
from analytics.text import printable
from service.core.store.reading import Store
from service.core.store.records import Rejected, Selection, StoredDuty, StoredIncident
from service.entry.printing.terminal import print_table
from service.outputs import documents
from service.outputs.wording.sentences import Wording
from service.site.schema import Site

_ZONE_LINES_SHOWN = 6


@dataclass(frozen=True)
class Summary:
    events: int
    aggregates: list[Aggregate]
    impact_factors: list[ImpactFactor]
    incidents: list[StoredIncident]
    duties: list[StoredDuty]
    alerts: list[Alert]
    rejected: list[Rejected]
    wording: Wording


def summarise(store: Store, site: Site) -> Summary:
    everything = Selection(site.network.id)
    span = store.span_us(site.network.id, "events")
    return Summary(
        events=store.count("events", everything),
        aggregates=[stored.item for stored in store.aggregates(everything)],
        impact_factors=store.impact_factors(site, local_day(span[1], site.zone)) if span else [],
        incidents=store.incidents(everything),
        duties=store.duties(everything),
        alerts=[stored.alert for stored in store.alerts(everything)],
        rejected=store.rejected(everything),
        wording=Wording.of(site),
    )


def summary_document(summary: Summary) -> dict[str, object]:
    return {
        "events": summary.events,
        "aggregates": list(map(documents.aggregate_document, summary.aggregates)),
        "impact_factor": list(map(documents.impact_document, summary.impact_factors)),
        "incidents": [documents.incident_document(one, summary.wording) for one in summary.incidents],
        "trv_duties": list(map(documents.duty_document, summary.duties)),
        "alerts": [documents.alert_document(one, summary.wording) for one in summary.alerts],
        "rejected": [{"source": one.source, "reason": one.reason} for one in summary.rejected],
    }


def print_summary(summary: Summary, zone: tzinfo) -> None:
    start = f"Start ({zone})"
    alerts = [alert for alert in summary.alerts if alert.kind != "fault_located"]
    tables: list[tuple[str, Sequence[str], Sequence[Sequence[object]]]] = [
        (
            "Aggregates",
            (start, "Meter", "Class", "Voltage (pu)", "Duration (ms)", "Phases", "Region"),
            [_aggregate_row(one, zone) for one in summary.aggregates],
        ),
        (
            "Incidents",
            (
                start,
                "Fault",
                "Line",
                "Probability",
                "Distance (km)",
                "Cleared by",
                "90% zone, or why not located",
            ),
            [_incident_row(one, summary.wording) for one in summary.incidents],
        ),
        (
            "Impact factor",
            ("Meter", "30 days to", *REGIONS, "Value"),
            [(one.meter, one.day, *one.counts, _verdict(one.value)) for one in summary.impact_factors],
        ),
        (
            "Other alerts",
            ("Kind", "Subject", "Message"),
            [(one.kind, one.subject, summary.wording.say(one.message)) for one in alerts],
        ),
        ("Set aside", ("Source", "Reason"), [(one.source, one.reason) for one in summary.rejected]),
    ]
    reasons = {incident.reason for incident in summary.incidents}
    # A table that says the same on every row is one sentence.
    one_reason = next(iter(reasons)) if len(reasons) == 1 else None
    for title, headers, rows in tables:
        if title == "Incidents" and one_reason:
            print(
                printable(f"No incident is located: {summary.wording.say(one_reason).removesuffix('.')}.")
                + "\n"
            )
        elif rows:
            print_table(title, headers, rows)
    located = sum(incident.location is not None for incident in summary.incidents)
    print(
        f"Events: {summary.events}. Aggregates: {len(summary.aggregates)}. "
        f"Incidents: {len(summary.incidents)}, of which located: {located}. "
        f"Set aside: {len(summary.rejected)}."
    )


def _time(instant_us: int, zone: tzinfo) -> str:
    return f"{to_datetime(instant_us, zone):%Y-%m-%d %H:%M:%S.%f}"[:-3]


def _aggregate_row(one: Aggregate, zone: tzinfo) -> tuple[object, ...]:
    values = (f"{one.voltage_pu:.3f}", f"{one.duration_ms:.0f}")
    return _time(one.start_us, zone), one.meter, one.event_class, *values, one.phases, one.region


def _incident_row(incident: StoredIncident, wording: Wording) -> tuple[object, ...]:
    start, location = _time(incident.start_us, wording.zone), incident.location
    if location is None:
        return start, None, None, None, None, None, wording.say(incident.reason or "")
    best = location.candidates[0]
    more = len(location.zone) - _ZONE_LINES_SHOWN
    lines = ", ".join(location.zone[:_ZONE_LINES_SHOWN]) + (f" and {more} more" if more > 0 else "")
    place = (best.line, f"{best.probability:.0%}", f"{best.distance_km:.2f}")
    return start, f"{location.fault_type} {location.phases}", *place, location.cleared_by, lines


def _verdict(value: float | None) -> str:
    if value is None:
        return "no base at this voltage"
    return f"{value:.3f}" + (" (over the reference)" if value > LIMIT else "")
