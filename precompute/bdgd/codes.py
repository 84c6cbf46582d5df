"""The BDGD's codes. They are those of open converters, since ANEEL's own manual was not at hand."""

from typing import Literal, TypeAlias


def _numbered(values: str) -> dict[str, float]:
    return {str(code): float(value) for code, value in enumerate(values.split(), start=1)}


VOLTAGE_KV = _numbered(
    """0.11 0.115 0.12 0.121 0.125 0.127 0.208 0.216 0.2165 0.22 0.23 0.231 0.24 0.254 0.38 0.4 0.44 0.48 0.5
    0.6 0.75 1 2.3 3.2 3.6 3.785 3.8 3.848 3.985 4.16 4.2 4.207 4.368 4.56 5 6 6.6 6.93 7.96 8.67 11.4 11.9 12
    12.6 12.7 13.2 13.337 13.53 13.8 13.86 14.14 14.19 14.4 14.835 15 15.2 19.053 19.919 21 21.5 22 23 23.1
    23.827 24 24.2 25 25.8 27 30 33 34.5 36 38 40 44 45 45.4 48 60 66 69 72.5 88 88.2 92 100 120 121 123 131.6
    131.63 131.635 138 145 230 345 500 750 1000 245 550 11 11.5 13 20 68 85 440"""
)
TO_EARTH_KV = (6.93, 7.96, 8.67, 19.053, 19.919)
"""Medium voltages that are from phase to earth."""

APPARENT_POWER_KVA = _numbered(
    """3 5 10 15 20 22.5 25 30 35 37.5 38.1 40 45 50 60 75 76.2 88 100 112.5 114.3 120 138 150 167 175 180 200
    207 225 250 276 288 300 332 333 400 414 432 500 509 667 750 833 1000 1250 1300 1500 1750 2000"""
)
"""As far as a regulator's rating goes."""

REACTIVE_POWER_KVAR = _numbered(
    """45 75 100 150 200 300 400 450 500 600 900 1200 1512 1800 2016 2400 3000 3600 4800 5400 6000 7200 8400
    9000 10500 14000 15000 30000 4500 10000 18000 21000 36000"""
)

SwitchKind: TypeAlias = Literal["switch", "bypass", "fuse", "breaker", "recloser", "sectionaliser"]

SWITCH_KINDS: dict[str, SwitchKind] = {
    **dict.fromkeys(map(str, (*range(15, 22), 28, 30, 31, 33, 34)), "switch"),
    **dict.fromkeys(map(str, range(22, 28)), "fuse"),
    "29": "breaker",
    "32": "recloser",
    "35": "sectionaliser",
    "36": "sectionaliser",
    "57": "bypass",
}
NO_LINK = ("", "LAM", "SC", "DIR")
"""What CAP_ELO says of a cutout with a solid blade."""


def phases_of(code: str) -> str:
    """The phases of a FAS_CON in their order, without the neutral; empty if the code is not known."""
    phases = code.upper().rstrip("NX")
    return phases if set(phases) <= set("ABC") and len(set(phases)) == len(phases) else ""
