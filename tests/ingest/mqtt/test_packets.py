"""Our packets against those of amqtt, a separate implementation."""

import asyncio
import tracemalloc

import pytest
from amqtt.adapters import BufferReader
from amqtt.mqtt.connect import ConnectPacket
from amqtt.mqtt.publish import PublishPacket
from hypothesis import given
from hypothesis import strategies as st

from ingest.mqtt import packets


@given(
    st.lists(st.sampled_from([0, 1, 118, 119, 120, 16_374, 16_375, 16_376]), max_size=4), st.integers(1, 9000)
)
def test_messages_are_read_whole_wherever_the_stream_is_cut(sizes, cut):
    sent = [("a/é", b"x" * size, bool(size % 2), number) for number, size in enumerate(sizes, 255)]
    stream = b"".join(
        PublishPacket.build(topic, payload, number, False, 1, retain).to_bytes()
        for topic, payload, retain, number in sent
    )
    received, read = bytearray(), []
    for at in range(0, len(stream), cut):
        received += stream[at : at + cut]
        read += [packets.read_message(packet, False) for packet in packets.split(received)]
    assert (read, received) == (sent, b"")


def test_a_connection_asks_for_a_lasting_session():
    encoded = packets.connect("id", ("user", "sênha" * 40), 30, None)
    packet = asyncio.run(ConnectPacket.from_stream(BufferReader(encoded)))
    assert (packet.client_id, packet.username, packet.password) == ("id", "user", "sênha" * 40)
    assert (packet.clean_session_flag, packet.keep_alive) == (False, 30)


@pytest.mark.parametrize("body", [b"", b"\x00\x09a", b"\x00\x01a\x00\x01", b"\x00\x01a\x00\x01\x05ab"])
def test_a_truncated_message_is_refused(body):
    with pytest.raises(packets.ProtocolError):
        packets.read_message(packets.Packet(packets.PUBLISH, 0b0010, body), True)


def test_a_large_message_is_not_copied_while_it_is_still_arriving():
    received = bytearray(b"\x30\xff\xff\xff\x7f" + bytes(4 << 20))
    tracemalloc.start()
    try:
        assert packets.split(received) == []
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < len(received) // 10
