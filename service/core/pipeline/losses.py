"""Read from the journal every report of lost supply in a span, with its end and its place in the network."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import lru_cache

from analytics.events import Reading
from analytics.instants import DAY_US, SECOND_US
from analytics.outages.grouping import TOGETHER_US, Loss
from analytics.outages.losses import (
    closes,
    dead_runs,
    gasps,
    is_dead,
    is_interrupted,
    is_supplied,
    lasting_events,
)
from analytics.outages.protection_zones import ProtectionZones
from analytics.spans import ALL_TIME, Span, holds
from ingest.journal.history import History
from ingest.journal.supply_history import SupplyHistory
from ingest.kinds.event import EVENT, OPENED
from ingest.kinds.outage import OUTAGE
from ingest.kinds.trip import TRIP
from service.core.pipeline.data_folder import DataFolder
from service.site.timeline import NetworkState, Timeline

RETURNS_WITHIN_US = 7 * DAY_US
"""How long after a last gasp the report of that load's return is looked for."""

_JUST_BEFORE_US = 5 * SECOND_US


class Losses:
    def __init__(self, data_folder: DataFolder, timeline: Timeline) -> None:
        self._timeline = timeline
        self._history = History(data_folder.journal, timeline.network)
        self._supply = SupplyHistory(data_folder.journal, timeline.network)
        self._zones_of = lru_cache(maxsize=8)(_zones_of)

    def zones_at(self, instant_us: int) -> ProtectionZones | None:
        """As the network was just before, since it may be a switching that cut the supply."""
        revisions = self._timeline.revisions_from(instant_us)
        modelled = next((revision for revision in revisions if revision.model_digest), None)
        return (
            self._zones_of(self._timeline.state(modelled, instant_us - _JUST_BEFORE_US)) if modelled else None
        )

    def meters_behind(self, device: str, instant_us: int) -> list[str]:
        zones, meters = self.zones_at(instant_us), self._timeline.revisions_from(instant_us)[0].site.meters
        return [meter.id for meter in meters if zones and device in zones.above_bus(meter.bus)]

    def switch_names(self, device: str) -> set[str]:
        """What a switch message may call the device."""
        lines = (one.line for one in self._timeline.latest.site.protection if one.id == device)
        return {device.lower(), *lines}

    def closed_after(self, device: str, instant_us: int) -> int | None:
        closings = (
            self._timeline.switchings.closed_after(name, instant_us) for name in self.switch_names(device)
        )
        return min((time_us for time_us in closings if time_us is not None), default=None)

    def within(self, spans: list[Span], reading_meters: Collection[str]) -> list[Loss]:
        """Only the readings of those meters are looked at."""
        of_meters = [
            *self._of_events(spans),
            *(loss for meter in reading_meters for span in spans for loss in self._of_readings(meter, span)),
        ]
        found = [self._at_meter(loss) for loss in of_meters]
        for trip in self._history.messages(TRIP, spans):
            if trip.lockout:
                zones = self.zones_at(trip.time_us)
                devices = zones.down_to(trip.device) if zones else (trip.device,)
                found.append(
                    Loss(
                        trip.time_us,
                        "lockout",
                        trip.device,
                        self._lockout_end_us(trip.device, trip.time_us),
                        devices,
                    )
                )
        if any(self._history.oldest(OUTAGE.name, span, 1)[0] for span in spans):
            reports = self._history.messages(OUTAGE, [(spans[0][0], spans[-1][1] + RETURNS_WITHIN_US)])
            for loss, report in gasps(reports):
                if holds(spans, loss.start_us):
                    zones = self.zones_at(loss.start_us)
                    devices = (
                        zones.above_bus(zones.bus_of_load(report.load or "") or report.bus) if zones else ()
                    )
                    found.append(loss._replace(devices=devices))
        return found

    def _of_events(self, spans: list[Span]) -> Iterator[Loss]:
        events = self._history.messages(EVENT, spans)
        yield from lasting_events(
            events, [trip for trip in self._history.messages(TRIP, spans) if trip.lockout]
        )
        for opened in self._history.messages(OPENED, spans):
            if is_interrupted(opened.voltage_pu) and not any(closes(event, opened) for event in events):
                # The message that closes it may have been lost.
                end_us = self._first_reading_us([opened.meter], opened.start_us, is_supplied)
                yield Loss(opened.start_us, "event", opened.meter, end_us)

    def _of_readings(self, meter: str, span: Span) -> Iterator[Loss]:
        earlier = self._supply.reading_before(meter, span[0])
        for loss in dead_runs([*filter(None, [earlier]), *self._supply.readings(meter, span)]):
            if loss.start_us >= span[0]:
                end_us = loss.end_us or self._first_reading_us([meter], span[1], lambda one: not is_dead(one))
                yield loss._replace(end_us=end_us)

    def _lockout_end_us(self, device: str, time_us: int) -> int | None:
        """It was closed if it trips again, or if a meter behind it has supply."""
        later_us = time_us + TOGETHER_US
        supplied_us = self._first_reading_us(
            self.meters_behind(device, time_us), time_us + _JUST_BEFORE_US, is_supplied
        )
        signs_us = (self._supply.next_trip_us(device, later_us), supplied_us)
        return min((one for one in signs_us if one is not None), default=None)

    def _first_reading_us(
        self, meters: Iterable[str], after_us: int, test: Callable[[Reading], bool]
    ) -> int | None:
        firsts = (
            next(filter(test, self._supply.readings(meter, (after_us + 1, ALL_TIME[1]))), None)
            for meter in meters
        )
        return min((reading.time_us for reading in firsts if reading is not None), default=None)

    def _at_meter(self, loss: Loss) -> Loss:
        zones = self.zones_at(loss.start_us)
        if zones is None:
            return loss
        sites = (revision.site for revision in self._timeline.revisions_from(loss.start_us))
        bus = next(
            (meter.bus for site in sites for meter in site.meters if meter.id == loss.name and meter.bus),
            None,
        )
        return loss._replace(devices=zones.above_bus(bus))


def _zones_of(state: NetworkState) -> ProtectionZones | None:
    drawn = state.revision.map
    return (
        None
        if drawn is None
        else ProtectionZones(drawn.switched(dict(state.switches)), state.revision.site.protection)
    )
