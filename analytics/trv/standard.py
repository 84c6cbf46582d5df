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

FOUR_PARAMETER_POLE_FACTOR = 1.3
FOUR_PARAMETER_T100: dict[float, tuple[float, float, float, float]] = {
    145: (115, 58, 215, 231),
    245: (195, 98, 364, 390),
}
"""u1 in kV, t1 in µs, uc in kV and t2 in µs."""

RATED_VOLTAGES_KV = (*T100_T3_US["S2"], *FOUR_PARAMETER_T100)
RATED_CURRENTS_KA = (6.3, 8, 10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80, 100)
"""The R10 series, from which a remedy takes a larger interrupting current."""
