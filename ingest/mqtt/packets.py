"""The few MQTT packets that the service needs, in versions 5.0 and 3.1.1.

paho's client reads a message in four calls to the socket and acknowledges it in a fifth, which costs more
than storing it. Here many are read, and acknowledged, at once. Section numbers are those of MQTT 5.0.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from paho.mqtt.client import convert_connack_rc_to_reason_code
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from analytics.frozen import frozen

CONNACK, PUBLISH, PUBACK, SUBACK, DISCONNECT = 2, 3, 4, 9, 14
PING = b"\xc0\x00"
GOODBYE = b"\xe0\x00"
FIRST_FAILURE_CODE = 0x80

_RETAIN_BIT = 0b0001
_QOS_BITS = 0b0110


class ProtocolError(ConnectionError):
    """What arrived is not MQTT."""


@frozen
class Packet:
    kind: int
    flags: int
    body: bytes


class Connack(NamedTuple):
    """The broker's answer to a connection (3.2)."""

    reason: ReasonCode
    session_present: bool
    window: int | None
    """How many of our messages may be unconfirmed at a time."""
    keepalive_s: int | None


def connect(
    client_id: str, login: tuple[str | None, str | None], keepalive_s: int, mqtt5: tuple[int, int] | None
) -> bytes:
    """Asks for a lasting session. `mqtt5` is its expiry in seconds and our window, or None for 3.1.1."""
    username, password = login
    credentials = [] if username is None else [text for text in (username, password) if text is not None]
    flags = (0x00, 0x80, 0xC0)[len(credentials)]
    head = _text("MQTT") + bytes((5 if mqtt5 else 4, flags)) + keepalive_s.to_bytes(2)
    if mqtt5:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval, properties.ReceiveMaximum = mqtt5
        head += properties.pack()  # type: ignore[no-untyped-call]
    return _packet(0x10, head + b"".join(map(_text, [client_id, *credentials])))


def subscribe(packet_id: int, topics: Sequence[str], mqtt5: bool) -> bytes:
    filters = b"".join([_text(topic) + b"\x01" for topic in topics])
    return _packet(0x82, packet_id.to_bytes(2) + b"\x00" * mqtt5 + filters)


def publish(packet_id: int, topic: str, payload: bytes, mqtt5: bool) -> bytes:
    return _packet(0x32, _text(topic) + packet_id.to_bytes(2) + b"\x00" * mqtt5 + payload)


def acknowledge(packet_ids: Iterable[int]) -> bytes:
    return b"".join([b"\x40\x02" + packet_id.to_bytes(2) for packet_id in packet_ids])


def split(received: bytearray) -> list[Packet]:
    """Remove the whole packets from the start of `received`, and return them."""
    packets, done, size = [], 0, len(received)
    while done + 2 <= size:
        length, start = _variable_integer(received, done + 1)
        if start + length > size:
            break
        first, done = received[done], start + length
        packets.append(Packet(first >> 4, first & 0x0F, bytes(received[start:done])))
    del received[:done]
    return packets


def read_connack(body: bytes, mqtt5: bool) -> Connack:
    properties = Properties(PacketTypes.CONNACK)  # type: ignore[no-untyped-call]
    try:
        present, code = bool(body[0] & 1), body[1]
        # A broker that speaks only 3.1.1 refuses version 5 in its own format.
        if not mqtt5 or 0 < code < FIRST_FAILURE_CODE:
            reason = convert_connack_rc_to_reason_code(code)  # type: ignore[arg-type]
            return Connack(reason, present, None, None)
        if body[2:]:
            properties.unpack(body[2:])  # type: ignore[no-untyped-call]
        reason = ReasonCode(PacketTypes.CONNACK, identifier=code)
    except Exception as error:  # paho raises many kinds for a malformed packet.
        raise ProtocolError("the answer to the connection is malformed") from error
    limits = (getattr(properties, name, None) for name in ("ReceiveMaximum", "ServerKeepAlive"))
    return Connack(reason, present, *limits)


def read_message(packet: Packet, mqtt5: bool) -> tuple[str, bytes, bool, int]:
    """The topic, the payload, the retain flag, and the packet id, which is 0 at QoS 0 (3.3)."""
    body, packet_id = packet.body, 0
    try:
        start = topic_end = 2 + (body[0] << 8 | body[1])
        if packet.flags & _QOS_BITS:
            packet_id, start = body[start] << 8 | body[start + 1], start + 2
    except IndexError:
        raise ProtocolError("a message is malformed") from None
    if mqtt5:
        properties_length, start = _variable_integer(body, start)
        start += properties_length
    if start > len(body):
        raise ProtocolError("a message is malformed")
    topic = body[2:topic_end].decode("utf-8", "backslashreplace")
    return topic, body[start:], bool(packet.flags & _RETAIN_BIT), packet_id


def read_grants(body: bytes, mqtt5: bool) -> tuple[int, bytes]:
    """The packet id of a subscription, and a code for each of its topics (3.9)."""
    return int.from_bytes(body[:2]), body[sum(_variable_integer(body, 2)) if mqtt5 else 2 :]


def _variable_integer(data: bytes | bytearray, at: int) -> tuple[int, int]:
    """Its value and where it ends (1.5.5). An unfinished one ends past the data."""
    if at < len(data) and data[at] < 0x80:
        return data[at], at + 1
    value = 0
    for shift in (0, 7, 14, 21):
        if at >= len(data):
            return 0, at + 1
        byte = data[at]
        value |= (byte & 0x7F) << shift
        at += 1
        if byte < 0x80:
            return value, at
    raise ProtocolError("a length is malformed")


def _text(text: str) -> bytes:
    encoded = text.encode(errors="surrogateescape")
    return len(encoded).to_bytes(2) + encoded


def _packet(first: int, body: bytes) -> bytes:
    head, length = bytearray((first,)), len(body)
    while length >= 0x80:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes(head) + bytes((length,)) + body
