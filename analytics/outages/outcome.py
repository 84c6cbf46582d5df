"""Whether a fault was sustained, so that a crew must go, or temporary."""

from collections.abc import Collection

from analytics.alerts import Outcome
from analytics.instants import MINUTE_US
from analytics.location.incidents import Incident
from analytics.location.results import Location
from analytics.location.shots import has_dark_phase

SUSTAINED_US = 3 * MINUTE_US
"""PRODIST's bound between a short interruption and a long one."""


def outcome_of(incident: Incident, location: Location | None, fuses: Collection[str]) -> Outcome:
    """A fuse that the locator thinks has blown counts, since a fuse never recloses."""
    outages_us = [event.end_us - event.start_us for event in incident.events if has_dark_phase(event)]
    if outages_us and max(outages_us) >= SUSTAINED_US:
        return "sustained"
    if incident.trips and any(trip.lockout or trip.device in fuses for trip in incident.trips):
        return "sustained"
    if location is not None and sum(one.probability for one in location.devices if one.id in fuses) > 0.5:
        return "sustained"
    came_back = outages_us or (incident.supply_reports and _all_came_back_soon(incident))
    return "temporary" if came_back else "unknown"


def _all_came_back_soon(incident: Incident) -> bool:
    returns_us = [report.time_us for report in incident.supply_reports if report.restored]
    return bool(returns_us) and max(returns_us) - incident.start_us < SUSTAINED_US
