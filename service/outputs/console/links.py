"""The console's pages that other parts link to."""

from urllib.parse import quote

from analytics.alerts import Alert


def alert_path(alert: Alert) -> str:
    """The page that explains an alert, relative to the console's address."""
    if alert.incident is not None:
        section, name = "incidents", alert.incident
    elif alert.kind == "trv_superseded":
        section, name = "equipment", alert.subject
    elif alert.kind == "fault_located":
        return f"/networks/{alert.network}/incidents"
    elif alert.kind == "outage":
        return f"/networks/{alert.network}/alerts?state={'active' if alert.active else 'cleared'}"
    else:
        section, name = "meters", alert.subject
    return f"/networks/{alert.network}/{section}/{quote(name, safe='')}"
