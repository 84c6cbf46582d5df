"""The report as the JSON that `report --json` prints. Times are UTC."""

from analytics.instants import to_iso
from analytics.prodist.steady_state import Indicator
from service.outputs.documents import aggregate_document, duty_document, impact_document, incident_document
from service.outputs.report.content import MeterMonth, Report
from service.outputs.wording.sentences import Wording
from service.tools.trv.documents import study_document


def report_document(report: Report) -> dict[str, object]:
    return {
        "network": report.site.network.id,
        "month": str(report.month),
        "aggregates": [
            aggregate_document(event)
            for event in sorted(
                (event for one in report.meters for event in one.aggregates), key=lambda e: e.start_us
            )
        ],
        "impact_factor": [
            impact_document(one.impact) | {"last_30_days": one.last_30_days.value} for one in report.meters
        ],
        "steady_state": [_steady_state(one) for one in report.meters],
        "incidents": [incident_document(incident, Wording.of(report.site)) for incident in report.incidents],
        "trv": study_document(report.trv),
        "trv_duties": [duty_document(duty) for duty in report.duties],
    }


def _steady_state(one: MeterMonth) -> dict[str, object]:
    return {
        "meter": one.meter.id,
        "valid_intervals": one.valid_intervals,
        "left_out_intervals": one.left_out_intervals,
        "indicators": {indicator.name: _indicator(indicator) for indicator in one.indicators},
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
