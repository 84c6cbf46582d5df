"""`/write` and `/query`: the API that InfluxDB 1.x, 2.x and 3 share."""

import re
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import httpx

from analytics.errors import InputError
from analytics.spans import Span
from ingest.credentials import login, split_url, tls_context

_VARIABLES = "SAGWATCH_INFLUX"
_EXAMPLE = "http://127.0.0.1:8086/sagwatch"
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,127}")
_TIMEOUT = httpx.Timeout(30, connect=5)
_REASON_CHARS = 300

_PAST_RETENTION = re.compile(r"points (beyond|outside) retention policy")
"""InfluxDB says "beyond" before 1.12.3 and 2.7.12, and "outside" since."""
_BAD_DATABASE = re.compile(r"character in database|\bdb name\b|new database would exceed")
"""InfluxDB 3 refuses a whole database with the same statuses that it uses for a bad line."""
_DROPPED = re.compile(r"dropped=(\d+)$")
_BAD_LINES = (httpx.codes.BAD_REQUEST, httpx.codes.UNPROCESSABLE_ENTITY)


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

        Most refusals do not say which lines were written. Writing a line twice does no harm, so a refused
        batch is halved and sent again until the bad lines are found.
        """
        if not lines:
            return []
        response = self._post_lines(lines)
        if response.is_success:
            return []
        status, reply = response.status_code, _Reply.of(response)
        reason = reply.reason[:_REASON_CHARS] or response.reason_phrase
        if status == httpx.codes.NOT_FOUND and reply.reason:
            raise NoDatabaseError(self._failure(response))
        if _PAST_RETENTION.search(reply.reason):
            # The other lines were written, and these would be refused for ever.
            return [(f"some of {len(lines)} lines that start with {lines[0]}", reason)]
        # A 400 that is not InfluxDB's own, such as a proxy's, says nothing about these lines.
        blames_lines = status in _BAD_LINES and reply.reason and not _BAD_DATABASE.search(reply.reason)
        if not blames_lines and status != httpx.codes.REQUEST_ENTITY_TOO_LARGE:
            raise InfluxError(self._failure(response))
        if named := {at: cause for at, cause in reply.bad_lines.items() if 0 <= at < len(lines)}:
            others = [line for at, line in enumerate(lines) if at not in named]
            return [(lines[at], cause[:_REASON_CHARS]) for at, cause in named.items()] + self.write(others)
        dropped = _DROPPED.search(reply.reason)
        if len(lines) == 1 or (dropped and int(dropped[1]) == len(lines)):
            return [(line, reason) for line in lines]
        # Refusals usually concern one measurement, so few halves hold both good and bad lines this way.
        lines = sorted(lines, key=lambda line: line.partition(",")[0].partition(" ")[0])
        half = len(lines) // 2
        return self.write(lines[:half]) + self.write(lines[half:])

    def has_point(self, measurement: str, field: str, time_us: int) -> bool | None:
        """Whether it holds a point of exactly that time, or None where this login may not ask."""
        query = f'SELECT "{field}" FROM "{measurement}" WHERE time >= {time_us}000 AND time <= {time_us}000'
        response = self._post("query", params={"db": self.database.name}, data={"q": query})
        if response.is_server_error:
            raise InfluxError(self._failure(response))
        try:
            (result,) = response.json()["results"]
            return None if "error" in result else bool(result.get("series"))
        except (ValueError, LookupError, TypeError):
            return None

    def delete(self, measurement: str, span: Span, **tags: str) -> bool:
        """Delete points, and return whether that was possible.

        InfluxDB 3 cannot delete, and a login may lack the right to. The tags' values are not escaped, so they
        must be identifiers.
        """
        tests = "".join(f" AND \"{name}\" = '{value}'" for name, value in tags.items())
        query = f'DELETE FROM "{measurement}" WHERE time >= {span[0]}000 AND time <= {span[1]}000{tests}'
        response = self._post("query", params={"db": self.database.name}, data={"q": query})
        if response.status_code in (httpx.codes.BAD_GATEWAY, httpx.codes.SERVICE_UNAVAILABLE):
            raise InfluxError(self._failure(response))
        return response.is_success and '"error"' not in response.text

    def create_database(self) -> None:
        """Only 1.x can, and only for an administrator."""
        response = self._post("query", data={"q": f'CREATE DATABASE "{self.database.name}"'})
        if not response.is_success or '"error"' in response.text:
            raise InfluxError(
                f'InfluxDB at {self.database.url} has no database "{self.database.name}", '
                "and does not let Sagwatch create it: create it there"
            )

    def _post_lines(self, lines: Sequence[str]) -> httpx.Response:
        body = "\n".join(lines).encode()
        # httpx keeps a request in a reference cycle. An iterator lets go of the megabytes once they are sent.
        return self._post(
            "write",
            params={"db": self.database.name},
            content=iter([body]),
            headers={"Content-Length": str(len(body))},
        )

    def _post(self, endpoint: str, **request: Any) -> httpx.Response:
        try:
            return self._http.post(f"{self.database.url}/{endpoint}", **request)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise InfluxError(f"cannot reach InfluxDB at {self.database.url}: {error}") from None

    def _failure(self, response: httpx.Response) -> str:
        text = f"InfluxDB at {self.database.url} answers {response.status_code}"
        text += f": {_Reply.of(response).reason[:_REASON_CHARS] or response.reason_phrase}"
        if response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            text += f"; check {_VARIABLES}_USERNAME and {_VARIABLES}_PASSWORD"
        return text.replace(self.database.password, "***") if self.database.password else text


@dataclass(frozen=True)
class _Reply:
    """What InfluxDB says about a request that failed."""

    reason: str = ""
    """Empty when the answer is not InfluxDB's."""
    bad_lines: dict[int, str] = field(default_factory=dict)
    """By index in the batch, the cause of every refused line. Only version 3 lists them."""

    @classmethod
    def of(cls, response: httpx.Response) -> Self:
        try:
            body = response.json()
        except ValueError:
            return cls(response.text if _BAD_DATABASE.search(response.text) else "")
        if not isinstance(body, dict) or not (reason := body.get("error") or body.get("message")):
            return cls()
        match body.get("data"):
            case {"error_message": cause}:
                return cls(f"{reason}: {cause}")
            case [{"error_message": cause}, *_] as entries:
                return cls(f"{reason}: {cause}", dict(filter(None, map(_bad_line, entries))))
        return cls(str(reason))


def _bad_line(entry: object) -> tuple[int, str] | None:
    match entry:
        case {"line_number": int(number), "error_message": str(cause)}:
            return number - 1, cause
    return None
