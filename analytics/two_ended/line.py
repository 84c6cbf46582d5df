"""A transmission line that is measured at both ends."""

from analytics.settings import Identifier, Settings


class MonitoredLine(Settings):
    id: Identifier
