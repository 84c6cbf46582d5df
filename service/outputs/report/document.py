"""The report as the JSON that `report --json` prints. Times are UTC."""

from analytics.instants import MILLISECOND_US, to_iso
from analytics.prodist.event_counts import event_counts
from analytics.prodist.steady_state import Indicator
from service.core.store.records import StoredIncident
from service.outputs.documents import aggregate_document, duty_document, impact_document, incident_document
from service.outputs.report.causes import Causes
from service.outputs.report.content import MeterFigures, Report
from service.outputs.report.language import Language
from service.outputs.wording.sentences import Wording
from service.tools.trv.documents import study_document

_IDENTIFICATION = {"id", "name", "customer_code", "latitude", "longitude", "nominal_kv", "contracted_kv"}


def report_document(report: Report, say: Language) -> dict[str, object]:
    period, causes, wording = report.period, Causes(report), Wording(say.code, report.site.zone)
    events = sorted((event for one in report.meters for event in one.aggregates), key=lambda e: e.start_us)

    def cause(incidents: list[StoredIncident]) -> dict[str, object]:
        return {
            "incidents": [incident.id for incident in incidents],
            "cause": causes.describe(incidents, say),
        }

    def interruptions(one: MeterFigures) -> dict[str, object]:
        return {
            "meter": one.meter.id,
            "count": one.interrupted.count,
            "total_ms": one.interrupted.total_us / MILLISECOND_US,
            "longest_ms": one.interrupted.longest_us / MILLISECOND_US,
            "interruptions": [
                {
                    "start": to_iso(outage.start_us),
                    "duration_ms": (outage.end_us - outage.start_us) / MILLISECOND_US,
                    "ongoing": outage in one.going_on,
                    "phases": outage.phases,
                    "voltage_pu": outage.voltage_pu,
                    **cause(causes.incidents(one.meter.id, outage.start_us, window_us=0)),
                }
                for outage in one.interruptions
            ],
        }

    return {
        "network": report.site.network.id,
        "month": period.month,
        "start": to_iso(period.start_us),
        "end": to_iso(period.end_us),
        "meters": [one.meter.model_dump(include=_IDENTIFICATION) for one in report.meters],
        "aggregates": [
            aggregate_document(event) | cause(causes.incidents(event.meter, event.start_us))
            for event in events
        ],
        "impact_factor": [
            impact_document(one.impact)
            | {"last_30_days": one.last_30_days.value, "count_table": event_counts(one.aggregates)}
            for one in report.meters
        ],
        "long_interruptions": [interruptions(one) for one in report.meters],
        "steady_state": [_steady_state(one) for one in report.meters],
        "incidents": [incident_document(incident, wording) for incident in report.incidents],
        "trv": report.trv and study_document(report.trv, wording=wording),
        "trv_duties": [duty_document(duty) for duty in report.duties],
    }


def _steady_state(one: MeterFigures) -> dict[str, object]:
    owed, (lowest_pu, highest_pu) = one.compensation, one.voltage_range_pu or (None, None)
    return {
        "meter": one.meter.id,
        "valid_intervals": one.valid_intervals,
        "left_out_intervals": one.left_out_intervals,
        "indicators": {indicator.name: _indicator(indicator) for indicator in one.indicators},
        "compensation": owed and owed.amount,
        "adequate_pu": one.limits.bands.adequate_pu,
        "precarious_pu": one.limits.bands.precarious_pu,
        "lowest_pu": lowest_pu,
        "highest_pu": highest_pu,
    }


def _indicator(indicator: Indicator) -> dict[str, object]:
    return {
        "value": indicator.value,
        "limit": indicator.limit,
        "exceeded": indicator.exceeded,
        "too_few": indicator.value is None,
        "pending": indicator.pending,
        "sets": [
            {"start": to_iso(one.start_us), "end": to_iso(one.end_us), "value": one.value}
            for one in indicator.sets
        ],
    }
