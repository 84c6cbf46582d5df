"""The tables of the site file, as frozen types."""

from datetime import UTC, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from analytics.fault_statistics import FaultStatistics
from analytics.prodist.rules import ProdistRules
from analytics.prodist.voltage_bands import SteadyStateRules
from analytics.protection.devices import Device
from analytics.settings import Identifier, Settings
from analytics.two_ended.line import MonitoredLine
from ingest.meters.decoder import Decoder
from ingest.meters.source import MeterSource
from service.notify.receiver import Receiver


class NetworkSettings(Settings):
    id: Identifier
    model: Path | None = None
    """Absolute once the site is loaded."""
    timezone: ZoneInfo | None = None
    frequency_hz: Literal[50, 60] = 60
    geographic: bool = False
    """The model's coordinates are longitude and latitude."""


class Site(Settings):
    network: NetworkSettings
    faults: FaultStatistics = FaultStatistics()
    prodist: ProdistRules = ProdistRules()
    steady_state: SteadyStateRules = SteadyStateRules()
    meters: tuple[MeterSource, ...] = ()
    protection: tuple[Device, ...] = ()
    lines: tuple[MonitoredLine, ...] = ()
    notify: tuple[Receiver, ...] = ()

    @property
    def zone(self) -> tzinfo:
        """The zone of the site's days and displayed times."""
        return self.network.timezone or UTC

    @cached_property
    def decoder(self) -> Decoder:
        """Reads this site's messages."""
        devices = [device.id for device in self.protection]
        return Decoder(self.network.id, self.network.timezone, self.meters, devices)
