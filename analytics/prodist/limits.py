"""The steady-state limits at one metering point, and the compensation for breaking them.

Items and tables are those of PRODIST module 8, section 8.1.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from analytics.meter import Meter
from analytics.prodist.rules import ProdistRules, VoltageLevel
from analytics.prodist.voltage_bands import SteadyStateRules, VoltageBands, bands_of

IndicatorName: TypeAlias = Literal[
    "drp_pct",
    "drc_pct",
    "thd95_pct",
    "thd_even95_pct",
    "thd_odd95_pct",
    "thd_triplen95_pct",
    "unbalance95_pct",
    "pst95",
]
INDICATOR_NAMES: tuple[IndicatorName, ...] = get_args(IndicatorName)

_LEVELS: tuple[VoltageLevel, ...] = ("low", "medium", "high", "basic_grid")
_LIMITS: dict[IndicatorName, tuple[float | None, ...]] = {
    "drp_pct": (3.0, 3.0, 3.0, 3.0),  # item 2.6
    "drc_pct": (0.5, 0.5, 0.5, 0.5),
    "thd95_pct": (10.0, 8.0, 5.0, None),  # table 2
    "thd_even95_pct": (2.5, 2.0, 1.0, None),
    "thd_odd95_pct": (7.5, 6.0, 4.0, None),
    "thd_triplen95_pct": (6.5, 5.0, 3.0, None),
    "unbalance95_pct": (3.0, 2.0, 2.0, None),  # table 4
    "pst95": (1.0, 1.5, 2.0, None),  # table 6
}
_K1 = 3
_K2 = (7, 5, 3, 3)


@dataclass(frozen=True, slots=True)
class Compensation:
    """Item 2.7.2: EUSD · (k1 · (DRP − its limit) + k2 · (DRC − its limit)) / 100."""

    amount: float
    k1: int
    k2: int


@dataclass(frozen=True, slots=True)
class Limits:
    level: VoltageLevel
    bands: VoltageBands
    of_indicator: Mapping[IndicatorName, float]
    """It lacks those for which PRODIST sets no limit at this voltage."""

    def compensation(self, drp_pct: float, drc_pct: float, monthly_charge: float) -> Compensation:
        over_drp, over_drc = drp_pct - self.of_indicator["drp_pct"], drc_pct - self.of_indicator["drc_pct"]
        k1, k2 = _K1 if over_drp > 0 else 0, _K2[_LEVELS.index(self.level)] if over_drc > 0 else 0
        return Compensation(monthly_charge * (k1 * max(over_drp, 0) + k2 * max(over_drc, 0)) / 100, k1, k2)


def limits_of(meter: Meter, prodist: ProdistRules, steady_state: SteadyStateRules) -> Limits:
    level = prodist.level(meter.nominal_kv)
    column = _LEVELS.index(level)
    limits = {name: limit for name, row in _LIMITS.items() if (limit := row[column]) is not None}
    if meter.open_delta and "thd_triplen95_pct" in limits:
        limits["thd_triplen95_pct"] /= 2  # item 4.3.2
    return Limits(level, bands_of(meter, level, steady_state), limits)
