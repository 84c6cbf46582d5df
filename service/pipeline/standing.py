"""What the TRV study says of a network's devices, whatever faults have happened."""

from dataclasses import replace

from analytics.trv.alerts import standing_alerts
from analytics.trv.study import Study
from service.pipeline.alert_book import AlertBook

_CAUSE = "trv study"


def revise_standing_alerts(alerts: AlertBook, study: Study, found_us: int, live: bool) -> None:
    """An alert keeps the time at which it was first found, for as long as it holds."""
    standing = {alert.id: alert for alert in alerts.of_cause(_CAUSE) if alert.active}
    for alert in standing_alerts(study, found_us):
        known = standing.pop(alert.id, alert)
        alerts.put(_CAUSE, replace(alert, start_us=known.start_us), live)
    for alert in standing.values():
        alerts.clear(_CAUSE, alert, live)
