"""Give each delivery to the networks whose topic it is."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from analytics.events import Reading
from ingest.journal.writing import Received
from ingest.meters.decoder import Decoded, Decoder
from ingest.meters.messages import reject
from ingest.meters.topics import ROOT_LEVEL
from ingest.mqtt.intake import Delivery

logger = logging.getLogger(__name__)

_KEPT_BYTES = 1 << 20
_UNPLACED = "readings with no time waited in the broker's queue, so their age is unknown"


class Router:
    def __init__(self, decoders: Mapping[str, Decoder]) -> None:
        self._decoders = decoders
        self.topics = list(dict.fromkeys(topic for decoder in decoders.values() for topic in decoder.topics))
        self._owners = lru_cache(maxsize=16_384)(self._find_owners)

    def decode(self, deliveries: Sequence[Delivery]) -> Iterator[Received]:
        for delivery in deliveries:
            for network in self._owners(delivery.topic):
                decoder = self._decoders.get(network)
                for item in self._decode(network, delivery):
                    if delivery.queued and isinstance(item, Reading) and item.time_us == delivery.time_us:
                        # One payload stands for them all, so an outage leaves one entry for each meter.
                        item = reject(_UNPLACED, delivery.topic, b"queued", from_file=True)
                    offset_us = decoder.offset_us(item) if decoder else 0
                    yield Received(network, item, delivery.time_us, True, delivery.retained, offset_us)

    def _find_owners(self, topic: str) -> list[str]:
        """The broker keeps the subscriptions of a network that is no longer served: keep its messages."""
        if owners := [network for network, decoder in self._decoders.items() if decoder.handles(topic)]:
            return owners
        levels = topic.split("/")
        return [levels[1] if levels[0] == ROOT_LEVEL and levels[2:] else next(iter(self._decoders))]

    def _decode(self, network: str, delivery: Delivery) -> Decoded:
        if (decoder := self._decoders.get(network)) is None:
            reason = "this instance no longer serves that network"
        else:
            try:
                return decoder.decode(delivery.topic, delivery.payload, delivery.time_us, delivery.retained)
            except Exception as error:  # Unacknowledged, it would come first after every restart.
                logger.exception("could not decode a message")
                reason = f"Sagwatch failed on this message ({type(error).__name__}): see the log"
        return [reject(reason, delivery.topic, delivery.payload[:_KEPT_BYTES])]
