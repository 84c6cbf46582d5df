"""Where a meter answers Modbus TCP, and which of its registers hold what."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from analytics.settings import Identifier, Settings
from ingest.meters.units import VoltageUnit

ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
NumberType = Literal["float32", "int16", "uint16", "int32", "uint32"]
_Address = Annotated[int, Field(ge=0, le=65_534)]
_Unit = Annotated[int, Field(ge=0, le=255)]


class Register(Settings):
    """A value that is not stored as the rest of its map is. Otherwise the address alone will do."""

    address: _Address
    """Counted from 0, as on the wire: a manual's register 40001 is address 0."""
    type: NumberType | None = None
    """In place of the map's."""
    scale: float = Field(default=1, gt=0)
    """What the stored number is multiplied by."""


_Phases = dict[Literal["A", "B", "C"], _Address | Register]


class RegisterMap(Settings):
    """One `[modbus_maps.NAME]` table of the site file."""

    function: Literal[3, 4]
    """3 reads holding registers, and 4 input registers."""
    type: NumberType = "float32"
    """How the values are stored."""
    byte_order: ByteOrder = "ABCD"
    """As the bytes arrive, where A is the highest: "ABCD" is high word first, and "CDAB" low word first."""
    unit: _Unit = 1
    """The unit id of meters that give none."""
    voltage_unit: VoltageUnit = "volts"
    """Of both kinds of voltage, once scaled."""
    voltage: _Phases = Field(default_factory=dict)
    """The voltages to neutral, such as `{ A = 0, B = 2, C = 4 }`."""
    line_voltage: _Phases = Field(default_factory=dict)
    """The voltages between lines, where A, B and C stand for AB, BC and CA."""
    thd_pct: _Phases = Field(default_factory=dict)
    """The total harmonic distortion of each voltage."""
    pst: _Phases = Field(default_factory=dict)
    """The short-term flicker of each phase."""
    unbalance_pct: _Address | Register | None = None
    """The negative-sequence unbalance."""

    @model_validator(mode="after")
    def _has_voltage(self) -> Self:
        if not (self.voltage or self.line_voltage):
            raise ValueError("give the addresses of voltage or of line_voltage")
        return self


class ModbusLink(Settings):
    """A meter's `modbus` key."""

    host: str = Field(pattern=r"^[A-Za-z0-9_.:%-]{1,253}$")
    """The name or IP address of the meter, or of its gateway."""
    port: int = Field(default=502, ge=1, le=65_535)
    """Its TCP port."""
    unit: _Unit | None = None
    """Its unit id. Without it, the map's, which is 1 for most."""
    map: Identifier
    """janitza, janitza-umg512, kron, kron-ks3000, eastron, schneider, or a `[modbus_maps.NAME]` table."""
    every_s: float = Field(default=60, ge=0.1, le=86_400)
    """How often it is polled."""
    timeout_s: float = Field(default=3, ge=0.1, le=60)
    """How long it has to connect, and to answer each request."""
    byte_order: ByteOrder | None = None
    """In place of the map's, for a meter that has been set to another."""


def _three(first: int) -> dict[str, int]:
    return {"A": first, "B": first + 2, "C": first + 4}


_JANITZA = {"function": 3, "voltage": _three(19000), "line_voltage": _three(19006), "thd_pct": _three(19110)}
_KRON = {"function": 4, "byte_order": "DCBA", "voltage": _three(10), "line_voltage": _three(4)}
_BUILT_IN: dict[str, Mapping[str, object]] = {
    "janitza": _JANITZA,
    "janitza-umg512": _JANITZA | {"pst": _three(4161), "unbalance_pct": 4005},
    "kron": _KRON,
    "kron-ks3000": _KRON | {"unit": 255},
    "eastron": {"function": 4, "voltage": _three(0), "thd_pct": _three(234)},
    "schneider": {"function": 3, "voltage": _three(3027)},
}
BUILT_IN_MAPS = {name: RegisterMap.model_validate(table) for name, table in _BUILT_IN.items()}
