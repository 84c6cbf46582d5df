"""A real pymodbus server on loopback, in a thread."""

import asyncio
import struct
from contextlib import contextmanager
from threading import Thread

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def floats(*values, layout=">f"):
    """As 16-bit registers, high word first, or with the layout "<f" with all bytes reversed."""
    return [word for value in values for word in struct.unpack(">HH", struct.pack(layout, value))]


@contextmanager
def modbus_server(registers, unit=1, action=None):
    """`registers` has the words from each address on. Yields the port, and each request's function code."""
    blocks = [
        SimData(address, values=words, datatype=DataType.REGISTERS) for address, words in registers.items()
    ]
    functions = []

    def trace(sending, pdu):
        functions.extend([] if sending else [pdu.function_code])
        return pdu

    async def start():
        server = ModbusTcpServer(
            SimDevice(unit, blocks, action=action), address=("127.0.0.1", 0), trace_pdu=trace
        )
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    thread = Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield server.transport.sockets[0].getsockname()[1], functions
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(30)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
