"""Grafana's alert rules. Each query gives one series for each network and subject, and uses no variable."""

from dataclasses import dataclass

from analytics.prodist.impact_factor import LIMIT
from service.outputs.grafana.queries import ACTIVE, CURRENT_WITHIN_S, DATASOURCE_UID, series

GROUP = "Sagwatch"
INTERVAL_S = 30

_MINUTE_S = 60
_DAY_S = 86_400

_EXPRESSIONS = "__expr__"


@dataclass(frozen=True, slots=True)
class AlertRule:
    """It fires for each series whose last value is over `above`."""

    kind: str
    title: str
    summary: str
    query: str
    looks_back_s: int
    above: float = 0

    @property
    def uid(self) -> str:
        return f"sagwatch-{self.kind.replace('_', '-')}"

    def document(self) -> dict[str, object]:
        """The part that a provisioning file and the HTTP API have in common."""
        over = {"evaluator": {"type": "gt", "params": [self.above]}}
        return {
            "uid": self.uid,
            "title": self.title,
            "condition": "C",
            "data": [
                _step("A", DATASOURCE_UID, series(self.query), self.looks_back_s),
                _expression("B", {"type": "reduce", "expression": "A", "reducer": "last"}),
                _expression("C", {"type": "threshold", "expression": "B", "conditions": [over]}),
            ],
            "for": "0s",
            "noDataState": "OK",
            "execErrState": "Error",
            "labels": {"source": "sagwatch", "kind": self.kind},
            "annotations": {"summary": "[{{ .Labels.network }}] " + self.summary},
        }


def _step(ref_id: str, datasource_uid: str, model: object, looks_back_s: int) -> dict[str, object]:
    span = {"from": looks_back_s, "to": 0}
    return {"refId": ref_id, "datasourceUid": datasource_uid, "relativeTimeRange": span, "model": model}


def _expression(ref_id: str, model: dict[str, object]) -> dict[str, object]:
    source = {"type": _EXPRESSIONS, "uid": _EXPRESSIONS}
    return _step(ref_id, _EXPRESSIONS, {"refId": ref_id, "datasource": source, **model}, 0)


def _holding(kind: str) -> str:
    """1 for a subject that has an active alert of this kind, and 0 for one whose alerts have all cleared."""
    return (
        f"""SELECT last("active") FROM "current_alert" WHERE "kind" = '{kind}' AND $timeFilter """
        'GROUP BY "network", "subject"'
    )


def _started(kind: str) -> str:
    """The same, of the alerts that started within the time that the rule looks back."""
    return (
        f"""SELECT max("active") FROM "alert" WHERE "kind" = '{kind}' AND $timeFilter """
        'GROUP BY "network", "subject"'
    )


RULES = (
    AlertRule(
        "fault_located",
        "Fault located",
        "A fault was located on line {{ .Labels.subject }}.",
        _started("fault_located"),
        15 * _MINUTE_S,
    ),
    AlertRule(
        "trv_superseded",
        "Equipment superseded by TRV",
        "{{ .Labels.subject }} is past its TRV rating.",
        _holding("trv_superseded"),
        CURRENT_WITHIN_S,
    ),
    AlertRule(
        "impact_factor",
        "Impact factor over its reference",
        'The impact factor at {{ .Labels.meter }} is {{ printf "%.2f" .Values.B.Value }}.',
        f'SELECT last("value") FROM "impact_factor" WHERE {ACTIVE} AND $timeFilter '
        'GROUP BY "network", "meter"',
        2 * _DAY_S,
        above=LIMIT,
    ),
    AlertRule(
        "meter_silent",
        "Meter silent",
        "Meter {{ .Labels.subject }} is silent.",
        _holding("meter_silent"),
        CURRENT_WITHIN_S,
    ),
    AlertRule(
        "outage", "Outage", "Supply is off at {{ .Labels.subject }}.", _holding("outage"), CURRENT_WITHIN_S
    ),
    AlertRule(
        "fault_unlocated",
        "Fault not located",
        "A fault near meter {{ .Labels.subject }} could not be located.",
        _started("fault_unlocated"),
        15 * _MINUTE_S,
    ),
    AlertRule(
        "limit_exceeded",
        "Supply outside its limits",
        "The supply at meter {{ .Labels.subject }} is outside PRODIST's limits.",
        _holding("limit_exceeded"),
        CURRENT_WITHIN_S,
    ),
    AlertRule(
        "meter_faulty",
        "Meter faulty",
        "Meter {{ .Labels.subject }} seems faulty.",
        _holding("meter_faulty"),
        CURRENT_WITHIN_S,
    ),
)
