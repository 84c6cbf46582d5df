"""From bytes to JSON values, within the stated limits on size and nesting."""

import re
import zlib
from codecs import BOM_UTF8

from pydantic_core import from_json

from ingest.meters.messages import Unusable

MAX_MESSAGE_BYTES = 256 * 1024
"""One JSON message, also after decompression."""
MAX_BACKLOG_BYTES = 8 * 1024 * 1024
"""A batch of messages in one payload."""
MAX_NESTING = 32

_GZIP_MAGIC = b"\x1f\x8b"
_STRING_OR_BRACKET = re.compile(rb'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', re.DOTALL)


def check_size(payload: bytes, limit_bytes: int) -> None:
    if len(payload) > limit_bytes:
        raise Unusable(f"the message is too large: {len(payload):,} bytes, and the limit is {limit_bytes:,}")


def inflated(payload: bytes, limit_bytes: int = MAX_MESSAGE_BYTES) -> bytes:
    """The payload, decompressed if it is gzip. Decompression stops at the limit."""
    check_size(payload, limit_bytes)
    if not payload.startswith(_GZIP_MAGIC):
        return payload
    stream = zlib.decompressobj(wbits=zlib.MAX_WBITS | 16)
    try:
        data = stream.decompress(payload, limit_bytes + 1)
    except zlib.error as error:
        raise Unusable(f"the gzip data is damaged: {error}") from None
    if len(data) > limit_bytes:
        raise Unusable(f"the message is too large: over the limit of {limit_bytes:,} bytes once decompressed")
    if not stream.eof:
        raise Unusable("the gzip data is cut short")
    if stream.unused_data.strip(b"\0"):
        raise Unusable("there is more data after the gzip stream")
    return data


def _check_nesting(text: bytes) -> None:
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        depth += (token in b"[{") - (token in b"]}")
        if depth > MAX_NESTING:
            raise Unusable(f"the message is nested more than {MAX_NESTING} levels deep")


def parse_json(payload: bytes, limit_bytes: int = MAX_MESSAGE_BYTES) -> object:
    """The value of a JSON payload, plain or gzip. NaN is let through, so that its field can be named."""
    text = inflated(payload, limit_bytes).removeprefix(BOM_UTF8)
    if text.count(b"{") + text.count(b"[") > MAX_NESTING:
        _check_nesting(text)
    try:
        return from_json(text)
    except ValueError as error:
        raise Unusable(f"not valid JSON: {error}" if text.strip() else "the message is empty") from None
