"""The rated TRV values of IEC 62271-100, as data.

Class S2 at 15, 17.5 and 24 kV is from tables 2.1 to 2.3 of Oliveira (2022). The rest is from secondary
sources, and was not checked against the standard itself.
"""

from typing import Literal, TypeAlias

BreakerClass: TypeAlias = Literal["S1", "S2"]
TestDuty: TypeAlias = Literal["T10", "T30", "T60", "T100"]

CURRENT_SHARE: dict[TestDuty, float] = {"T10": 0.1, "T30": 0.3, "T60": 0.6, "T100": 1.0}

FIRST_POLE_FACTOR = 1.5
SHORT_LINE_AMPLITUDE_FACTOR = 1.54
LINE_SURGE_IMPEDANCE_OHM = 450.0
LINE_PEAK_FACTOR = 1.6
LINE_RATE_PER_KA_AT_60_HZ = 0.24
"""In kV/µs: 450 Ω times the slope of the current at its zero."""
L75_SHARE, L90_SHARE, L90_FROM_KV = 0.75, 0.9, 48
"""The short-line test's share of the rated current, and the rated voltage from which it is the higher."""

AMPLITUDE_FACTOR: dict[BreakerClass, dict[TestDuty, float]] = {
    "S1": {"T100": 1.4, "T60": 1.5, "T30": 1.6, "T10": 1.7},
    "S2": {"T100": 1.54, "T60": 1.65, "T30": 1.74, "T10": 1.80},
}
T100_T3_US: dict[BreakerClass, dict[float, float]] = {
    "S1": {15: 67.9, 17.5: 73.2, 24: 86, 36: 107, 38: 110, 72.5: 164},
    "S2": {15: 31, 17.5: 34, 24: 43, 36: 57.1, 38: 59.3, 72.5: 93.3},
}
T3_AGAINST_T100: dict[BreakerClass, dict[TestDuty, float]] = {
    "S1": {"T100": 1, "T60": 0.44, "T30": 0.22, "T10": 0.22},
    "S2": {"T100": 1, "T60": 0.67, "T30": 0.4, "T10": 0.4},
}
PRINTED_T3_US: dict[tuple[BreakerClass, float], dict[TestDuty, float]] = {
    ("S2", 15): {"T60": 21, "T30": 12.5, "T10": 12.5},
    ("S2", 17.5): {"T60": 23, "T30": 14, "T10": 14},
    ("S2", 24): {"T60": 29, "T30": 17, "T10": 17},
}
"""The standard rounds t3, so a printed value goes before the ratio."""

Corners: TypeAlias = tuple[tuple[float, float], ...]
"""Each is a time in µs and a voltage in kV: (t3, uc) alone, or (t1, u1) and (t2, uc)."""

_DUTIES = ("T100", "T60", "T30", "T10", "short-line")
_HIGH_VOLTAGE_ROWS: dict[float, tuple[Corners, ...]] = {
    100: (((40, 80), (160, 149)), ((27, 80), (160, 159)), ((33, 163),), ((27, 187),), ((31, 61), (122, 114))),
    123: (((49, 98), (196, 183)), ((33, 98), (196, 196)), ((40, 201),), ((33, 230),), ((38, 75), (151, 141))),
    145: (
        ((58, 115), (231, 215)),
        ((38, 115), (231, 231)),
        ((47, 237),),
        ((39, 272),),
        ((44, 89), (178, 166)),
    ),
    170: (
        ((68, 135), (271, 253)),
        ((45, 135), (271, 271)),
        ((56, 278),),
        ((46, 319),),
        ((52, 104), (208, 194)),
    ),
    245: (
        ((98, 195), (390, 364)),
        ((65, 195), (390, 390)),
        ((80, 400),),
        ((66, 459),),
        ((75, 150), (300, 280)),
    ),
}
HIGH_VOLTAGE = {kv: dict(zip(_DUTIES, row, strict=True)) for kv, row in _HIGH_VOLTAGE_ROWS.items()}
"""From 100 kV, with a first-pole factor of 1.3. "short-line" is the supply side of that test."""
SOURCED_HIGH_VOLTAGE = {(145, "T100"), (245, "T100")}
"""These rows have a secondary source. The others follow from the same rules, and are unconfirmed."""

RATED_VOLTAGES_KV = (*T100_T3_US["S2"], *HIGH_VOLTAGE)
RATED_CURRENTS_KA = (6.3, 8, 10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80, 100)
"""The R10 series, from which a remedy takes a larger interrupting current."""
