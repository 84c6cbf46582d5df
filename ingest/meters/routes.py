"""A site's MQTT topics, and whose messages each one carries."""

from functools import lru_cache
from typing import NamedTuple

from paho.mqtt.matcher import MQTTMatcher

from ingest.meters import makers
from ingest.meters.messages import Unusable, quoted
from ingest.meters.senders import Senders
from ingest.meters.topics import ROOT_LEVEL


class Route(NamedTuple):
    """A topic on which a meter publishes in its maker's format."""

    meter: str
    is_presence: bool
    """The topic says whether the meter is online, and carries no measurements."""


class Routes:
    """Sagwatch's own topics are sagwatch/<network>/<sender>/<kind>. Any other topic has a `Route`."""

    def __init__(self, senders: Senders) -> None:
        self._prefix = f"{ROOT_LEVEL}/{senders.network_id}/"
        self._routes: dict[str, Route] = {}
        for meter in senders.meters:
            for topic in makers.data_topics(senders.network_id, meter):
                self._routes[topic] = Route(meter.id, is_presence=False)
            for topic in makers.presence_topics(senders.network_id, meter):
                self._routes[topic] = Route(meter.id, is_presence=True)
        self._matcher = MQTTMatcher()  # type: ignore[no-untyped-call]
        for topic, route in self._routes.items():
            self._matcher[topic] = route
        others = (topic for topic in self._routes if not self.is_native(topic) or topic.endswith("#"))
        self.sender_and_kind = lru_cache(maxsize=16_384)(self._split)
        """Of one of Sagwatch's own topics."""
        self.topics = (f"{self._prefix}+/+", *others)

    def find(self, topic: str) -> Route | None:
        if not self._routes:
            return None
        return self._routes.get(topic) or next(self._matcher.iter_match(topic), None)  # type: ignore[no-untyped-call]

    def is_native(self, topic: str) -> bool:
        return topic.startswith(self._prefix) and topic.count("/") == 3

    def _split(self, topic: str) -> tuple[str, str]:
        if not self.is_native(topic):
            raise Unusable(f"no meter of the site has the topic {quoted(topic)}")
        sender, _, kind = topic.removeprefix(self._prefix).partition("/")
        return sender, kind
