"""What the TRV study says of a network's devices, whatever faults have happened."""

from dataclasses import replace

from analytics.trv.alerts import standing_alerts
from analytics.trv.study import Study
from ingest.journal.database import insert_rows
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.data_folder import DataFolder
from service.core.store.rows import to_json

_CAUSE = "trv study"


def revise_standing_alerts(alerts: AlertBook, study: Study, found_us: int, live: bool) -> None:
    """An alert keeps the time at which it was first found, for as long as it holds."""
    standing = {alert.id: alert for alert in alerts.of_cause(_CAUSE) if alert.active}
    for alert in standing_alerts(study, found_us):
        known = standing.pop(alert.id, alert)
        alerts.put(_CAUSE, replace(alert, start_us=known.start_us), live)
    for alert in standing.values():
        alerts.clear(_CAUSE, alert, live)


def revise_study_rows(data_folder: DataFolder, study: Study, found_us: int) -> None:
    """One row for each device and fault. It keeps its time, so that InfluxDB has one point for it."""
    query = "SELECT device, fault, start_us, fields, active FROM study WHERE network = ?"
    stored = {row[:2]: row[2:] for row in data_folder.results.execute(query, (study.network,))}
    wanted = {key: (start_us, fields, 0) for key, (start_us, fields, _) in stored.items()}
    for device in study.devices:
        for duty in device.duties:
            key = (device.device, duty.verdict.fault)
            wanted[key] = (stored.get(key, (found_us,))[0], to_json(duty.fields()), 1)
    rows = [(study.network, *key, *cells) for key, cells in wanted.items() if stored.get(key) != cells]
    insert_rows(
        data_folder.results, "REPLACE INTO study (network, device, fault, start_us, fields, active)", rows
    )
