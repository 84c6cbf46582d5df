"""What the notifier is given, and what it has to pass on."""

from dataclasses import dataclass
from typing import Literal

from analytics.alerts import Alert


@dataclass(frozen=True, slots=True)
class Notice:
    """A new, revised or retired alert. It is not `live` when an import caused it."""

    alert: Alert
    live: bool = True


@dataclass(frozen=True, slots=True)
class News:
    """An alert, and how it differs from what a receiver was last told."""

    alert: Alert
    change: Literal["new", "revised", "cleared"]
