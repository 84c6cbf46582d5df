"""paho's client, made cheap for each message.

paho makes four reads for a message and one write for its acknowledgement, and each hands the interpreter
to another thread. It also builds a table of MQTT 5 properties that Sagwatch does not use. In a backlog,
those cost more than storing the message does. This rests on private methods, so paho's version is pinned.
"""

from collections.abc import Callable, Iterable
from io import BytesIO

from paho.mqtt.client import PUBACK, Client
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.properties import VariableByteIntegers

_READ_BYTES = 1 << 16
_RETAIN_BIT = 0b0001
_QOS_BITS = 0b0110
_PUBACK_HEADER = bytes((PUBACK, 2))


class BulkClient(Client):
    """For one connection. It must be read until `drained`, which `select` cannot tell."""

    take: Callable[[str, bytes, bool, int], None]
    """Gets each message's topic, payload, retain flag and packet id, which is 0 at QoS 0."""
    drained = True
    _received = BytesIO()

    def acknowledge(self, packet_ids: Iterable[int]) -> None:
        """Of QoS 1 messages, in one write."""
        if packets := b"".join([_PUBACK_HEADER + packet_id.to_bytes(2) for packet_id in packet_ids]):
            self._packet_queue(PUBACK, packets, 0, 1)

    def _handle_publish(self) -> MQTTErrorCode:
        """MQTT 5.0, section 3.3. A subscription at QoS 1 gets nothing at QoS 2."""
        flags, packet = self._in_packet["command"], bytes(self._in_packet["packet"])
        topic_end = 2 + int.from_bytes(packet[:2])
        id_end = start = topic_end + (2 if flags & _QOS_BITS else 0)
        is_mqtt5 = self._protocol is MQTTProtocolVersion.MQTTv5
        if len(packet) < id_end + is_mqtt5:
            return MQTTErrorCode.MQTT_ERR_PROTOCOL
        if is_mqtt5:
            start += sum(VariableByteIntegers.decode(packet[id_end : id_end + 4])) if packet[id_end] else 1  # type: ignore[no-untyped-call]
        topic = packet[2:topic_end].decode(errors="backslashreplace")
        self.take(topic, packet[start:], bool(flags & _RETAIN_BIT), int.from_bytes(packet[topic_end:id_end]))
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _sock_recv(self, bufsize: int) -> bytes:
        if data := self._received.read(bufsize):
            return data
        self.drained = True
        self._received = BytesIO(super()._sock_recv(max(bufsize, _READ_BYTES)))
        data = self._received.read(bufsize)
        self.drained = not data
        return data
