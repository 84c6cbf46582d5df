"""The choices that PRODIST leaves open: the `[prodist]` table of the site file."""

from bisect import bisect_left
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field

from analytics.prodist.regions import BANDS, DURATION_EDGES_MS, GRID, REGIONS, SAG_EDGES_PU, WEIGHTS, Band
from analytics.settings import Settings


def _one_region_a_duration(row: str) -> str:
    if len(row) != len(DURATION_EDGES_MS) or not set(row) <= set(REGIONS):
        raise ValueError('give seven letters from A to I, one for each duration, such as "AAAGGGG"')
    return row


VoltageLevel: TypeAlias = Literal["low", "medium", "high", "basic_grid"]
"""From 230 kV a point is on the basic grid (Rede Básica), where the grid code sets most limits."""

_INNER_EDGES_MS = DURATION_EDGES_MS[:-1]
_IMPACT_BASES: dict[VoltageLevel, float] = {"medium": 2.13, "high": 1.42}


class ProdistRules(Settings):
    low_voltage_up_to_kv: float = Field(default=1.0, ge=0.1, lt=69)
    """Where low voltage ends: 1 in revision 12 of module 8, and reportedly 2.3 since REN 956/2021."""
    phase_aggregation: Literal["union", "critical_parameters", "critical_phase"] = "union"
    """How simultaneous events on several phases get one duration."""
    duration_limits: Literal["after_phases", "before_phases"] = "after_phases"
    """With "before_phases", a long outage is dropped first, so the sag that ran into it still counts."""
    regions: dict[Band, Annotated[str, AfterValidator(_one_region_a_duration)]] = Field(default_factory=dict)
    """Rows that replace those of the grid."""

    @property
    def weights(self) -> dict[str, float]:
        return WEIGHTS

    def level(self, nominal_kv: float) -> VoltageLevel:
        if nominal_kv <= self.low_voltage_up_to_kv:
            return "low"
        return "medium" if nominal_kv < 69 else "high" if nominal_kv < 230 else "basic_grid"

    def impact_base(self, nominal_kv: float) -> float | None:
        """The weighted count of events that makes an impact factor of 1, where table 11 has one."""
        return _IMPACT_BASES.get(self.level(nominal_kv))

    def region(self, voltage_pu: float, duration_ms: float) -> str:
        """The sensitivity region of an event that PRODIST counts."""
        band = BANDS[bisect_left(SAG_EDGES_PU, voltage_pu)]
        return self.regions.get(band, GRID[band])[bisect_left(_INNER_EDGES_MS, duration_ms)]
