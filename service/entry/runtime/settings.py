"""How a service is set up, beside its site files."""

import socket
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from analytics.errors import InputError
from ingest.mqtt.broker import Broker
from service.outputs.influx.client import Database


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    """0 for any that is free."""

    @classmethod
    def parse(cls, text: str, option: str) -> Self:
        """`HOST:PORT`, or a port alone for loopback."""
        try:
            parts = urlsplit(f"//:{text}" if text.isdecimal() else f"//{text}")
            if parts.port is not None and not parts.path and "@" not in text:
                return cls(parts.hostname or "127.0.0.1", parts.port)
        except ValueError:
            pass
        raise InputError(f"{option}: {text!r} is not HOST:PORT, such as 127.0.0.1:8080")

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def reachable(self) -> Self:
        """Where this machine finds what listens on all its addresses."""
        return replace(self, host={"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host))

    def listen(self, option: str) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family)
        except (OSError, TypeError) as error:
            cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise InputError(
                f"cannot listen on {self}: {cause}; choose another address with {option}"
            ) from None


@dataclass(frozen=True)
class ServiceSettings:
    data_dir: Path
    mqtt: Broker | None = None
    """With None, the embedded broker listens on `broker`."""
    influx: Database | None = None
    http: Address = Address("127.0.0.1", 8080)
    broker: Address = Address("127.0.0.1", 1883)
    client_id: str | None = None
    insist_on_client_id: bool = False
    """Use it even in a copy of the data folder that it belongs to."""
    token: str | None = field(default=None, repr=False)
    public_url: str | None = None
    settle_s: float = 0.5
    retention_days: int | None = None
    watch: Path | None = None


@dataclass(frozen=True)
class AnalysisSettings:
    """The part of the settings that the analysis process is given. It has no secret."""

    data_dir: Path
    networks: tuple[str, ...]
    settle_s: float
    retention_days: int | None
    exports: Mapping[str, str]
    """The cursors of the export to InfluxDB, which retention waits for."""
