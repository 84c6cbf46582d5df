"""PRODIST module 8's limits on steady-state voltage, and the `[steady_state]` table of the site file."""

from math import isclose, sqrt
from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

from analytics.meter import Meter
from analytics.settings import Settings

DRP_LIMIT_PCT = 3.0
DRC_LIMIT_PCT = 0.5

# Each for low, medium and high voltage.
THD_LIMITS_PCT = (10.0, 8.0, 5.0)
UNBALANCE_LIMITS_PCT = (3.0, 2.0, 2.0)
PST_LIMITS = (1.0, 1.5, 2.0)

# The lowest precarious, lowest adequate, highest adequate and highest precarious voltage.
_HIGH_VOLTAGE_PU = (0.90, 0.95, 1.05, 1.07)
_MEDIUM_VOLTAGE_PU = (0.90, 0.93, 1.05, 1.05)
_LOW_VOLTAGE_V = {127: (110, 117, 133, 135), 220: (191, 202, 231, 233), 380: (331, 350, 399, 403)}


class VoltageBands(Settings):
    """Both ends of each range are in it. Outside `precarious_pu` a voltage is critical."""

    nominal_kv: PositiveFloat
    adequate_pu: tuple[PositiveFloat, PositiveFloat]
    precarious_pu: tuple[PositiveFloat, PositiveFloat]

    @model_validator(mode="after")
    def _nested(self) -> Self:
        if not self.precarious_pu[0] <= self.adequate_pu[0] < self.adequate_pu[1] <= self.precarious_pu[1]:
            raise ValueError("give each range as [lowest, highest], with adequate_pu inside precarious_pu")
        return self


class SteadyStateRules(Settings):
    month: Literal["mean", "worst"] = "mean"
    """How the sets of 1,008 values that end in a month make its figure."""
    bands: tuple[VoltageBands, ...] = ()


def voltage_class(nominal_kv: float) -> int:
    """0, 1 or 2 for low, medium or high voltage."""
    return 0 if nominal_kv <= 1 else 1 if nominal_kv < 69 else 2


def bands_of(meter: Meter, rules: SteadyStateRules) -> VoltageBands | None:
    """The site's own bands for the meter's voltage, else PRODIST's, else None."""
    for bands in rules.bands:
        if isclose(bands.nominal_kv, meter.nominal_kv):
            return bands
    edges_pu = _standard_edges_pu(meter)
    if edges_pu is None:
        return None
    lowest, low, high, highest = edges_pu
    return VoltageBands(nominal_kv=meter.nominal_kv, adequate_pu=(low, high), precarious_pu=(lowest, highest))


def _standard_edges_pu(meter: Meter) -> tuple[float, ...] | None:
    if meter.nominal_kv >= 230:
        return None
    if level := voltage_class(meter.nominal_kv):
        return _MEDIUM_VOLTAGE_PU if level == 1 else _HIGH_VOLTAGE_PU
    line_v = meter.nominal_kv * 1000
    # Low-voltage limits are in volts, so the row is that of the voltage across the meter's inputs.
    for base_v in (line_v / sqrt(3), line_v) if meter.wiring == "wye" else (line_v,):
        for nominal_v, edges_v in _LOW_VOLTAGE_V.items():
            if isclose(base_v, nominal_v, rel_tol=0.01):
                return tuple(edge_v / base_v for edge_v in edges_v)
    return None
