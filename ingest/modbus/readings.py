"""From a meter's registers to a reading."""

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from analytics.events import NO_PHASES, PHASES, ByPhase, Reading
from ingest.meters.messages import Unusable
from ingest.meters.source import MeterSource
from ingest.modbus.maps import ModbusLink, Register, RegisterMap

_STRUCT_CODES = {"float32": ">f", "int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I"}
_PLAUSIBLE = (1e-9, 1e9)
"""Bytes in the wrong order mostly make a float that is absurdly small or large."""


@dataclass(frozen=True, slots=True)
class PolledMeter:
    network: str
    meter: MeterSource
    link: ModbusLink
    map: RegisterMap

    @property
    def unit(self) -> int:
        return self.map.unit if self.link.unit is None else self.link.unit

    @property
    def source(self) -> str:
        """What stands where an MQTT message has its topic."""
        return f"modbus://{self.link.host}:{self.link.port}/{self.unit} ({self.meter.id})"

    def registers(self) -> Iterator[tuple[str, str, Register]]:
        """The quantity, the phase and the register of each value that is read. The voltages come first."""
        table, is_delta = self.map, self.meter.wiring == "delta"
        quantities = {
            "voltage": table.line_voltage if is_delta or not table.voltage else table.voltage,
            "line_voltage": table.line_voltage if table.voltage and not is_delta else {},
            "thd_pct": table.thd_pct,
            "pst": table.pst,
        }
        wired = self.meter.phases
        for quantity, places in quantities.items():
            for phase, place in places.items():
                # An input that is not wired reads 0 V, which is no interruption.
                if wired == PHASES or (phase in wired and quantity != "line_voltage"):
                    yield quantity, phase, self._register(place)
        if table.unbalance_pct is not None and wired == PHASES:
            yield "unbalance_pct", "A", self._register(table.unbalance_pct)

    def requests(self) -> list[range]:
        """Runs of adjacent addresses, by quantity. Many meters refuse a request that spans a gap."""
        runs: list[range] = []
        before = None
        for quantity, _, register in self.registers():
            own = self._addresses(register)
            if quantity == before and runs[-1].stop == own.start:
                own = range(runs.pop().start, own.stop)
            runs.append(own)
            before = quantity
        return runs

    def values(self, words: Mapping[int, int]) -> dict[str, dict[str, float]]:
        """By quantity and phase, the numbers in the registers that were read. A NaN is no value."""
        found: dict[str, dict[str, float]] = {}
        order = self.link.byte_order or self.map.byte_order
        for quantity, phase, register in self.registers():
            if all(address in words for address in self._addresses(register)):
                sent = b"".join(words[address].to_bytes(2) for address in self._addresses(register))
                places = sorted(range(len(sent)), key=order.__getitem__)
                (value,) = struct.unpack(
                    _STRUCT_CODES[register.type or self.map.type], bytes(sent[i] for i in places)
                )
                if not math.isnan(value):
                    found.setdefault(quantity, {})[phase] = float(f"{value * register.scale:.7g}")
        return found

    def reading(self, values: Mapping[str, Mapping[str, float]], time_us: int) -> Reading:
        for quantity, by_phase in values.items():
            for value in by_phase.values():
                if value and not _PLAUSIBLE[0] < value < _PLAUSIBLE[1]:
                    raise Unusable(f"its {quantity} reads {value:g}: check the map, and its byte_order")
        voltage_pu = self._per_unit(values.get("voltage", {}), not self.map.voltage)
        if voltage_pu == NO_PHASES:
            raise Unusable("it gave no voltage: check the map, and the meter's phases")
        return Reading(
            self.meter.id,
            time_us,
            voltage_pu,
            _three(values.get("thd_pct", {})),
            _three(values.get("pst", {})),
            values.get("unbalance_pct", {}).get("A"),
            line_voltage_pu=self._per_unit(values.get("line_voltage", {}), True),
        )

    def _per_unit(self, values: Mapping[str, float], between_lines: bool) -> ByPhase:
        convert = self.meter.line_per_unit if between_lines else self.meter.per_unit
        return _three({phase: convert(value, self.map.voltage_unit) for phase, value in values.items()})

    def _register(self, place: int | Register) -> Register:
        return place if isinstance(place, Register) else Register(address=place)

    def _addresses(self, register: Register) -> range:
        words = struct.calcsize(_STRUCT_CODES[register.type or self.map.type]) // 2
        return range(register.address, register.address + words)


def _three(values: Mapping[str, float]) -> ByPhase:
    return values.get("A"), values.get("B"), values.get("C")
