"""`/write` and `/query`: the API that InfluxDB 1.x, 2.x and 3 share."""

import re
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import httpx

from analytics.errors import InputError
from ingest.credentials import login, split_url, tls_context

_VARIABLES = "SAGWATCH_INFLUX"
_EXAMPLE = "http://127.0.0.1:8086/sagwatch"
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,127}")
_TIMEOUT = httpx.Timeout(30, connect=5)
_REASON_CHARS = 300


class InfluxError(Exception):
    """The write may succeed later. The text holds no secret."""


class NoDatabaseError(InfluxError):
    pass


@dataclass(frozen=True)
class Database:
    url: str
    """Of the server."""
    name: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    """On InfluxDB 2 and 3, the token."""
    tls: ssl.SSLContext | None = field(default=None, repr=False)

    @classmethod
    def from_url(cls, url: str) -> Self:
        parts = split_url(url, "--influx", ("http", "https"), _EXAMPLE)
        prefix, _, name = parts.path.rstrip("/").rpartition("/")
        if not _NAME.fullmatch(name):
            raise InputError(
                f"--influx: end the URL with a database's name of letters, digits, _, . and -, "
                f"as in {_EXAMPLE}"
            )
        server = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{prefix}"
        return cls(server, name, *login(parts, _VARIABLES), tls_context(_VARIABLES, parts.scheme == "https"))

    def __str__(self) -> str:
        return f"{self.url}/{self.name}"


class Influx:
    def __init__(self, database: Database) -> None:
        self.database = database
        auth = (database.username or "sagwatch", database.password) if database.password else None
        self._http = httpx.Client(auth=auth, verify=database.tls or True, timeout=_TIMEOUT, trust_env=False)

    def close(self) -> None:
        self._http.close()

    def write(self, lines: Sequence[str]) -> list[tuple[str, str]]:
        """Write what InfluxDB accepts, and return each line that it refuses, with its reason.

        A refusal does not say which lines were written. Writing one twice does no harm, so halve and repeat.
        """
        if not lines:
            return []
        body = "\n".join(lines).encode()
        # httpx keeps a request in a reference cycle. An iterator lets go of the megabytes once they are sent.
        response = self._post(
            "write",
            params={"db": self.database.name},
            content=iter([body]),
            headers={"Content-Length": str(len(body))},
        )
        if response.is_success:
            return []
        reason = _influx_error(response)
        if response.status_code == httpx.codes.NOT_FOUND and reason:
            raise NoDatabaseError(self._failure(response))
        # A 400 that is not InfluxDB's own, such as a proxy's, is no verdict on these lines.
        refused = (
            response.status_code in (httpx.codes.BAD_REQUEST, httpx.codes.UNPROCESSABLE_ENTITY) and reason
        )
        if not refused and response.status_code != httpx.codes.REQUEST_ENTITY_TOO_LARGE:
            raise InfluxError(self._failure(response))
        if reason and "retention policy dropped" in reason:
            # It has kept the rest, and would refuse these for ever: halving would only take hours.
            return [(f"some of {len(lines)} lines that start with {lines[0]}", reason)]
        if len(lines) == 1:
            return [(lines[0], reason or response.reason_phrase)]
        half = len(lines) // 2
        return self.write(lines[:half]) + self.write(lines[half:])

    def create_database(self) -> None:
        """Only 1.x can, and only for an administrator."""
        response = self._post("query", data={"q": f'CREATE DATABASE "{self.database.name}"'})
        if not response.is_success or '"error"' in response.text:
            raise InfluxError(
                f'InfluxDB at {self.database.url} has no database "{self.database.name}", '
                "and does not let Sagwatch create it: create it there"
            )

    def _post(self, endpoint: str, **request: Any) -> httpx.Response:
        try:
            return self._http.post(f"{self.database.url}/{endpoint}", **request)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise InfluxError(f"cannot reach InfluxDB at {self.database.url}: {error}") from None

    def _failure(self, response: httpx.Response) -> str:
        text = f"InfluxDB at {self.database.url} answers {response.status_code}"
        text += f": {_influx_error(response) or response.reason_phrase}"
        if response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            text += f"; check {_VARIABLES}_USERNAME and {_VARIABLES}_PASSWORD"
        return text.replace(self.database.password, "***") if self.database.password else text


def _influx_error(response: httpx.Response) -> str | None:
    try:
        body = response.json()
    except ValueError:
        return None
    reason = (body.get("error") or body.get("message")) if isinstance(body, dict) else None
    return str(reason)[:_REASON_CHARS] if reason else None
