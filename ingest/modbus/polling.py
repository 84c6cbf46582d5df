"""Poll many meters from one thread. Each has its own task and connection, so none waits for another."""

import asyncio
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from analytics.events import Reading
from ingest.clock import now_us
from ingest.meters.messages import Rejection, Unusable, reject
from ingest.modbus.readings import PolledMeter

_STAGGER_S = 0.02
"""Between the first polls of meters, so that a gateway is not asked for all of its own at once."""
_REFUSALS = {
    1: "it does not know that function",
    2: "it has no such address",
    3: "it does not take that request",
    4: "it has failed",
    6: "it is busy",
}
_GATEWAY_GOT_NO_ANSWER = (10, 11)


@dataclass(frozen=True, slots=True)
class Poll:
    polled: PolledMeter
    time_us: int
    values: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    items: tuple[Reading | Rejection, ...] = ()
    unanswered: str | None = None
    """Why the meter was not reached."""


class _Unanswered(Exception):
    """The text is the cause."""


class Poller:
    """The polls advance only while `run_for` runs."""

    def __init__(self) -> None:
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # each failure is reported once, by meter
        self._loop = asyncio.new_event_loop()
        self._tasks: dict[tuple[str, str], tuple[PolledMeter, asyncio.Task[None]]] = {}
        self._done: list[Poll] = []

    def follow(self, meters: Sequence[PolledMeter]) -> None:
        """From now on, poll these. One that has not changed keeps its pace."""
        wanted = {(one.network, one.meter.id): one for one in meters}
        stopped = [
            self._tasks.pop(key)[1] for key, (one, _) in list(self._tasks.items()) if wanted.get(key) != one
        ]
        for task in stopped:
            task.cancel()
        if stopped:
            self._loop.run_until_complete(asyncio.wait(stopped, timeout=1))
        for place, key in enumerate([key for key in wanted if key not in self._tasks]):
            self._tasks[key] = wanted[key], self._loop.create_task(self._keep_polling(wanted[key], place))

    def run_for(self, seconds: float) -> list[Poll]:
        self._loop.run_until_complete(asyncio.sleep(seconds))
        done, self._done = self._done, []
        return done

    def close(self) -> None:
        self.follow(())
        self._loop.close()

    async def _keep_polling(self, polled: PolledMeter, place: int) -> None:
        every_s = polled.link.every_s
        due_s = self._loop.time() + place * _STAGGER_S % every_s
        # pymodbus turns a cancellation during a request into an error of its own.
        while (task := asyncio.current_task()) and not task.cancelling():
            await asyncio.sleep(due_s - self._loop.time())
            try:
                poll = await _poll(polled)
            except Exception as error:  # whatever one meter sends, it is polled again
                poll = Poll(
                    polled, now_us(), unanswered=f"its answer is not understood ({type(error).__name__})"
                )
            if not task.cancelling():
                self._done.append(poll)
            due_s = max(due_s + every_s, self._loop.time())


async def _poll(polled: PolledMeter) -> Poll:
    try:
        words, problems = await _read(polled)
    except _Unanswered as cause:
        return Poll(polled, now_us(), unanswered=str(cause))
    time_us, values = now_us(), polled.values(words)
    items: list[Reading | Rejection] = []
    try:
        items.append(polled.reading(values, time_us))
    except Unusable as error:
        problems = problems if problems and "voltage" not in values else [str(error), *problems]
    if problems:
        # With one payload for all of a meter's polls, they are one entry in the list of what was set aside.
        items.append(reject("; ".join(problems), polled.source, b"poll", from_file=True))
    return Poll(polled, time_us, values, tuple(items))


async def _read(polled: PolledMeter) -> tuple[dict[int, int], list[str]]:
    """The registers by address, and what the meter refused. A model without THD still gives voltages."""
    link = polled.link
    client = AsyncModbusTcpClient(
        link.host, port=link.port, timeout=link.timeout_s, retries=0, reconnect_delay=0
    )
    read = client.read_holding_registers if polled.map.function == 3 else client.read_input_registers
    words: dict[int, int] = {}
    problems = []
    try:
        if not await client.connect():
            raise _Unanswered("it cannot be reached: check host and port")
        for addresses in polled.requests():
            answer = await read(addresses.start, count=len(addresses), device_id=polled.unit)
            if answer.isError() and answer.exception_code in _GATEWAY_GOT_NO_ANSWER:
                raise _Unanswered(f"its gateway gets no answer from unit {polled.unit}")
            if answer.isError() or len(answer.registers) != len(addresses):
                cause = _REFUSALS.get(answer.exception_code, "its answer does not fit")
                problems.append(
                    f"asked for addresses {addresses[0]} to {addresses[-1]}, {cause}: check map and unit"
                )
            else:
                words |= zip(addresses, answer.registers, strict=True)
    except (ModbusException, OSError):
        raise _Unanswered(f"it does not answer as unit {polled.unit} within {link.timeout_s:g} s") from None
    finally:
        client.close()
    return words, problems
