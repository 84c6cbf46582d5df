"""Who may send messages to a site, and the check of a sender's name against them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

from analytics.errors import nearest_name
from analytics.two_ended.line import MonitoredLine
from ingest.kinds.kind import Sender
from ingest.kinds.registry import SENDER_OF_TOPIC, TOPICS
from ingest.meters.mapping import MappedFormat
from ingest.meters.messages import Unusable, quoted
from ingest.meters.source import MeterSource

LINE_END_KINDS = ("phasors", "recording")
"""The topics on which the end of a transmission line publishes."""
_SITE_TABLES = {"device": "[[protection]]", "indicator": "[[indicators]]", "feed": "[[outage_feeds]]"}
_MAX_NAMES_FOR_HINT = 200
"""Past this, the search for the nearest name would slow a flood of bad messages down."""


@dataclass(frozen=True, slots=True)
class Senders:
    """Everything in a site that sends messages."""

    network_id: str
    meters: Sequence[MeterSource]
    zone: tzinfo | None = None
    frequency_hz: float = 60
    devices: Sequence[str] = ()
    lines: Sequence[MonitoredLine] = ()
    formats: Mapping[str, MappedFormat] = field(default_factory=dict)
    indicators: Sequence[str] = ()
    feeds: Sequence[str] = ()
    model_lines: Callable[[], Collection[str] | None] = lambda: None
    """Asked when a switch message comes. None where there is no model to check its name against."""


class KnownSenders:
    """Refuses a message from a sender that the site file does not name."""

    def __init__(self, senders: Senders) -> None:
        self._senders = senders
        self._known: dict[Sender, Collection[str]] = {
            "meter": dict.fromkeys(meter.id for meter in senders.meters),
            "device": frozenset(senders.devices),
            "indicator": frozenset(senders.indicators),
            "feed": frozenset(senders.feeds),
        }

    def unknown_meter(self, name: str) -> Unusable:
        meters = self._known["meter"]
        hint = nearest_name(name[:64], meters) if len(meters) <= _MAX_NAMES_FOR_HINT else ""
        return Unusable(f"unknown meter {quoted(name)}: it is not in the site file{hint}")

    def check(self, kind: str, sender: str) -> None:
        role = SENDER_OF_TOPIC.get(kind)
        if role is None:
            kinds = ", ".join((*TOPICS, *LINE_END_KINDS))
            raise Unusable(f"the topic ends in {quoted(kind)}, and not in one of: {kinds}")
        if role == "switch":
            self._check_switch(sender)
        elif sender not in self._known[role]:
            if role == "meter":
                raise self.unknown_meter(sender)
            raise Unusable(
                f"unknown {role} {quoted(sender)}: it is not a {_SITE_TABLES[role]} of the site file"
            )

    def _check_switch(self, name: str) -> None:
        lines = self._senders.model_lines()
        if lines is None or name.lower() in lines:
            return
        if all(name.lower() != device.lower() for device in self._senders.devices):
            raise Unusable(
                f"unknown switch {quoted(name)}: it is no line of the model, and no [[protection]]"
            )
