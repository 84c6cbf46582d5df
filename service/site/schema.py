"""The tables of the site file, as frozen types."""

from datetime import UTC, tzinfo
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from analytics.fault_statistics import FaultStatistics
from analytics.field_sensors import Indicator, OutageFeed
from analytics.prodist.rules import ProdistRules
from analytics.prodist.voltage_bands import SteadyStateRules
from analytics.protection.devices import Device
from analytics.settings import Identifier, Settings
from analytics.two_ended.line import MonitoredLine
from ingest.meters.decoder import Decoder
from ingest.meters.mapping import MappedFormat
from ingest.meters.senders import Senders
from ingest.meters.source import NATIVE_FORMAT, READINGS_ONLY_FORMATS, MeterSource
from ingest.modbus.maps import BUILT_IN_MAPS, RegisterMap
from ingest.modbus.readings import PolledMeter
from service.site.receiver import Receiver
from service.site.report import ReportSettings
from service.site.tiles import check_tile_address


class NetworkSettings(Settings):
    id: Identifier
    """The second level of its topics, and the `network` tag in InfluxDB."""
    model: Path | None = None
    """An OpenDSS file, relative to the site file. Location on feeders, TRV and the studies need it."""
    timezone: ZoneInfo | None = None
    """An IANA zone. Without it, days are UTC's and a time without a zone is refused."""
    frequency_hz: Literal[50, 60] = 60
    """The network's nominal frequency."""
    geographic: bool = False
    """The model's coordinates are longitude and latitude."""
    tiles: Annotated[str, AfterValidator(check_tile_address)] | None = None
    """The street tiles behind the console's map, such as "https://tiles.example/{z}/{x}/{y}.png".

    Each operator's browser fetches them. They are shown only where the site is `geographic`."""
    tiles_credit: str = Field(default="", max_length=200)
    """Shown in a corner of the map, as the tiles' licence may require."""
    language: Literal["en", "pt-BR"] = "en"
    """Of alerts, and the default of the console, the receivers and the report."""


class Site(Settings):
    network: NetworkSettings
    """The network's id, model, time zone and language."""
    faults: FaultStatistics = FaultStatistics()
    """How often faults happen, and of what kind."""
    prodist: ProdistRules = ProdistRules()
    """The choices that PRODIST leaves open for sags and swells."""
    steady_state: SteadyStateRules = SteadyStateRules()
    """The choices for steady-state voltage."""
    report: ReportSettings = ReportSettings()
    """What reports say of the utility."""
    meters: tuple[MeterSource, ...] = ()
    """One table for each meter."""
    formats: dict[Identifier, MappedFormat] = Field(default_factory=dict)
    """Where the JSON of a meter that no built-in format fits holds each value."""
    modbus_maps: dict[Identifier, RegisterMap] = Field(default_factory=dict)
    """The registers of Modbus meters that no built-in map fits."""
    protection: tuple[Device, ...] = ()
    """One table for each relay, recloser or fuse."""
    indicators: tuple[Indicator, ...] = ()
    """One table for each faulted-circuit indicator."""
    outage_feeds: tuple[OutageFeed, ...] = ()
    """One table for each smart-meter system that reports lost supply."""
    lines: tuple[MonitoredLine, ...] = ()
    """One table for each transmission line that is measured at both ends."""
    notify: tuple[Receiver, ...] = ()
    """One table for each receiver of alerts."""

    @property
    def zone(self) -> tzinfo:
        """The zone of the site's days and displayed times."""
        return self.network.timezone or UTC

    def sees_sags(self, meter: MeterSource) -> bool:
        """False for a meter that sends only readings: its silence during a fault is no evidence."""
        if meter.modbus and meter.format == NATIVE_FORMAT:
            return False
        mapped = self.formats.get(meter.format)
        return mapped.event is not None if mapped else meter.format not in READINGS_ONLY_FORMATS

    def polled_meters(self) -> list[PolledMeter]:
        maps = BUILT_IN_MAPS | self.modbus_maps
        links = ((meter, meter.modbus) for meter in self.meters if meter.modbus)
        return [PolledMeter(self.network.id, meter, link, maps[link.map]) for meter, link in links]

    @cached_property
    def decoder(self) -> Decoder:
        """Reads this site's messages."""
        senders = Senders(
            network_id=self.network.id,
            meters=self.meters,
            zone=self.network.timezone,
            frequency_hz=self.network.frequency_hz,
            devices=[device.id for device in self.protection],
            lines=self.lines,
            formats=self.formats,
            indicators=[indicator.id for indicator in self.indicators],
            feeds=[feed.id for feed in self.outage_feeds],
            model_lines=cache(partial(_model_lines, self.network.model)),
        )
        return Decoder(senders)

    def __copy__(self) -> Self:
        """`model_copy` may change the meters, so the copy makes its own decoder."""
        copy = super().__copy__()
        copy.__dict__.pop("decoder", None)
        return copy


def _model_lines(model: Path | None) -> frozenset[str] | None:
    if model is None:
        return None
    from precompute.network.reading import read_map

    return frozenset(line.name for line in read_map(model).lines)
