"""A meter together with the way that it publishes."""

from analytics.meter import Meter


class MeterSource(Meter):
    """One `[[meters]]` table of the site file."""
