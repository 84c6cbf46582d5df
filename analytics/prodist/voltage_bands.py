"""The voltage bands of PRODIST module 8 (section 8.1, annex I), and the site file's `[steady_state]`."""

from math import isclose
from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

from analytics.meter import Meter
from analytics.prodist.rules import VoltageLevel
from analytics.settings import Settings

# Each row has the lowest precarious, lowest adequate, highest adequate and highest precarious voltage.
_EDGES_PU: dict[VoltageLevel, tuple[float, ...]] = {
    "basic_grid": (0.93, 0.95, 1.05, 1.07),  # table 1
    "high": (0.90, 0.95, 1.05, 1.07),  # table 2
    "medium": (0.90, 0.93, 1.05, 1.05),  # table 3
    "low": (0.87, 0.92, 1.05, 1.06),  # table 12, for a voltage that the next has no row for
}
_LOW_VOLTAGE_EDGES_V = {  # tables 4 to 11
    110: (96, 101, 116, 117),
    115: (100, 106, 121, 122),
    120: (104, 110, 126, 127),
    127: (110, 117, 133, 135),
    208: (181, 191, 218, 220),
    220: (191, 202, 231, 233),
    230: (200, 212, 242, 244),
    240: (209, 221, 252, 254),
    254: (221, 234, 267, 269),
    380: (331, 350, 399, 403),
    440: (383, 405, 462, 466),
}
_SAME_ROW = 0.003
"""380/√3 is 219.4 V, which the annex calls 220. But 400/√3 is not its 230 V."""


class VoltageBands(Settings):
    """Both ends of each range are in it. Outside `precarious_pu` a voltage is critical."""

    nominal_kv: PositiveFloat
    """The bands apply to every meter of this nominal voltage."""
    adequate_pu: tuple[PositiveFloat, PositiveFloat]
    """The lowest and the highest adequate voltage."""
    precarious_pu: tuple[PositiveFloat, PositiveFloat]
    """The lowest and the highest voltage that is not yet critical."""

    @model_validator(mode="after")
    def _nested(self) -> Self:
        if not self.precarious_pu[0] <= self.adequate_pu[0] < self.adequate_pu[1] <= self.precarious_pu[1]:
            raise ValueError("give each range as [lowest, highest], with adequate_pu inside precarious_pu")
        return self


class SteadyStateRules(Settings):
    month: Literal["mean", "worst"] = "mean"
    """How the sets of 1,008 values that end in a month make its figure. PRODIST takes the mean."""
    bands: tuple[VoltageBands, ...] = ()
    """Bands that replace PRODIST's."""


def bands_of(meter: Meter, level: VoltageLevel, rules: SteadyStateRules) -> VoltageBands:
    """The site's own bands for the meter's voltage, or else PRODIST's, per unit of the nominal voltage.

    Above low voltage they are centred on the contracted voltage (item 2.3.2.3).
    """
    own = next((bands for bands in rules.bands if isclose(bands.nominal_kv, meter.nominal_kv)), None)
    if own is not None:
        edges_pu: tuple[float, ...] = (own.precarious_pu[0], *own.adequate_pu, own.precarious_pu[1])
    else:
        edges_pu = _low_voltage_edges_pu(meter) if level == "low" else _EDGES_PU[level]
    reference_pu = meter.contracted_kv / meter.nominal_kv if meter.contracted_kv and level != "low" else 1
    # Rounded as readings are, so that a voltage on an edge stays on it.
    lowest, low, high, highest = (round(reference_pu * edge_pu, 9) for edge_pu in edges_pu)
    return VoltageBands(nominal_kv=meter.nominal_kv, adequate_pu=(low, high), precarious_pu=(lowest, highest))


def _low_voltage_edges_pu(meter: Meter) -> tuple[float, ...]:
    """The limits are in volts, so the row is that of the voltage across the meter's inputs."""
    for base_v in (meter.nominal_v, meter.nominal_kv * 1000):
        for nominal_v, edges_v in _LOW_VOLTAGE_EDGES_V.items():
            if isclose(base_v, nominal_v, rel_tol=_SAME_ROW):
                return tuple(edge_v / base_v for edge_v in edges_v)
    return _EDGES_PU["low"]
