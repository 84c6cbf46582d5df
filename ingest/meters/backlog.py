"""PQopen's backlog: a CBOR list of the messages that it could not send, each with its subtopic."""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import cbor2

from ingest.meters.messages import Unusable
from ingest.meters.payloads import MAX_BACKLOG_BYTES, MAX_MESSAGE_BYTES, MAX_NESTING, check_size, inflated

MAX_BACKLOG_MESSAGES = 20_000
MAX_INFLATED_BYTES = 64 * 1024 * 1024


def is_backlog(payload: bytes) -> bool:
    """A CBOR list starts with a byte that starts neither JSON nor gzip."""
    return b"\x80" <= payload[:1] <= b"\x9f"


def _refuse_tag(*_: object) -> NoReturn:
    raise ValueError("a backlog has no tagged values")


class _NoTags(Mapping[int, Any]):
    """Stands in for every tag's decoder: some of cbor2's own take long on a crafted value."""

    def __getitem__(self, tag: int) -> Any:
        return _refuse_tag

    def __iter__(self) -> Iterator[int]:
        return iter(())

    def __len__(self) -> int:
        return 0


def backlog_payloads(payload: bytes) -> list[bytes]:
    """The payload of each message but the raw data series."""
    check_size(payload, MAX_BACKLOG_BYTES)
    try:
        entries = cbor2.loads(
            payload, semantic_decoders=_NoTags(), max_depth=MAX_NESTING, strict_hashable_types=True
        )
    except cbor2.CBORError as error:
        raise Unusable(f"not a valid CBOR backlog: {error}") from None
    if len(entries) > MAX_BACKLOG_MESSAGES:
        raise Unusable(f"the backlog is too large: over the limit of {MAX_BACKLOG_MESSAGES:,} messages")
    return _inflated_together([_payload_of(entry) for entry in entries if not _is_series(entry)])


def _inflated_together(parts: list[bytes]) -> list[bytes]:
    """One limit holds for them all. A damaged part stays as it is, to be set aside alone."""
    plain, total_bytes = [], 0
    for part in parts:
        try:
            plain.append(inflated(part))
            total_bytes += len(plain[-1])
        except Unusable:
            plain.append(part)
            total_bytes += MAX_MESSAGE_BYTES
        if total_bytes > MAX_INFLATED_BYTES:
            raise Unusable(f"the backlog is too large: over {MAX_INFLATED_BYTES:,} bytes once decompressed")
    return plain


def _is_series(entry: object) -> bool:
    return isinstance(entry, dict) and entry.get("subtopic") in ("dataseries/json", "dataseries/gjson")


def _payload_of(entry: object) -> bytes:
    payload = entry.get("payload") if isinstance(entry, dict) else None
    if isinstance(payload, str):
        return payload.encode()
    return payload if isinstance(payload, bytes) else b""
