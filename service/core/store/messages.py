"""What was reported, from the journal."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Literal

import orjson

from analytics.events import Event, EventOpened, Reading, Switching, Trip
from analytics.spans import Span
from ingest.journal.bodies import event_from, reading_from
from ingest.journal.history import History
from ingest.journal.writing import Journal, Received
from ingest.kinds.registry import BY_NAME
from ingest.kinds.switch import SWITCH
from ingest.kinds.trip import TRIP
from service.core.store.connections import Connections
from service.core.store.records import (
    Rejected,
    Selection,
    Stored,
)

_READINGS_A_PAGE = 20_000


class Messages(Connections):
    def events(self, selection: Selection) -> list[Stored[Event]]:
        return [Stored(row[0], event_from(*row[1:])) for row in self._list("events", selection)]

    def events_and_open(self, selection: Selection) -> list[Stored[Event | EventOpened]]:
        """Also those that are still going on."""
        return [
            Stored(network, BY_NAME[kind].unpack(meter, start_us, orjson.loads(body)))
            for network, meter, start_us, body, kind in self._list("events_and_open", selection)
        ]

    def readings(self, selection: Selection) -> list[Stored[Reading]]:
        return [Stored(row[0], reading_from(*row[1:])) for row in self._list("readings", selection)]

    def each_reading(self, selection: Selection) -> Iterator[Reading]:
        """Every reading of the selection's meters and times, oldest first, with few in memory at once."""
        page = replace(selection, limit=_READINGS_A_PAGE, offset=0, newest_first=False)
        while readings := [stored.item for stored in self.readings(page)]:
            yield from readings
            last_us = readings[-1].time_us
            seen = sum(reading.time_us == last_us for reading in readings)
            page = replace(
                page, since_us=last_us, offset=seen + (page.offset if page.since_us == last_us else 0)
            )

    def trips(self, selection: Selection) -> list[Stored[Trip]]:
        rows = self._list("trips", selection)
        return [
            Stored(network, TRIP.unpack(device, time_us, orjson.loads(body)))
            for network, device, time_us, body in rows
        ]

    def switchings(self, selection: Selection) -> list[Stored[Switching]]:
        rows = self._list("switchings", selection)
        return [
            Stored(network, SWITCH.unpack(name, time_us, orjson.loads(body)))
            for network, name, time_us, body in rows
        ]

    def record_switching(self, network: str, switching: Switching, now_us: int) -> None:
        """As if it had come as a message."""
        with closing(Journal(self._data_dir)) as journal:
            journal.append([Received(network, switching, now_us)])

    def events_at(self, network: str, meter: str, start_us: int) -> list[Event]:
        """With their trends and waveforms, which the lists leave out."""
        query = (
            "SELECT body, detail FROM message WHERE network = ? AND kind = 'event' AND subject = ? "
            "AND time_us = ?"
        )
        return [
            event_from(meter, start_us, *row) for row in self._from_journal(query, network, meter, start_us)
        ]

    def rejected(self, selection: Selection) -> list[Rejected]:
        return [Rejected(*row) for row in self._list("rejected", selection)]

    def span_us(self, network: str, what: Literal["events", "readings"]) -> Span | None:
        """The times of the first and the last."""
        with self._lock:
            return History(self._journal, network).extent("event" if what == "events" else "reading")

    def last_heard(self, network: str, meter: str) -> int | None:
        """The time of a meter's newest message of any kind."""
        with self._lock:
            return max((last.time_us for last in History(self._journal, network).latest(meter)), default=None)
