"""The choices that PRODIST leaves open: the `[prodist]` table of the site file."""

from bisect import bisect_left
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from analytics.prodist.regions import BANDS, DURATION_EDGES_MS, GRID, REGIONS, SAG_EDGES_PU, WEIGHTS, Band
from analytics.settings import Settings


def _one_region_a_duration(row: str) -> str:
    if len(row) != len(DURATION_EDGES_MS) or not set(row) <= set(REGIONS):
        raise ValueError('give seven letters from A to I, one for each duration, such as "AAAGGGG"')
    return row


class ProdistRules(Settings):
    phase_aggregation: Literal["union", "critical_parameters", "critical_phase"] = "union"
    duration_limits: Literal["after_phases", "before_phases"] = "after_phases"
    """With "before_phases", a long outage is dropped first, so the sag that ran into it still counts."""
    regions: dict[Band, Annotated[str, AfterValidator(_one_region_a_duration)]] = Field(default_factory=dict)
    """Rows that replace those of the grid."""

    @property
    def weights(self) -> dict[str, float]:
        return WEIGHTS

    def region(self, voltage_pu: float, duration_ms: float) -> str:
        """The sensitivity region of an event that PRODIST counts."""
        band = BANDS[bisect_left(SAG_EDGES_PU, voltage_pu)]
        return self.regions.get(band, GRID[band])[bisect_left(DURATION_EDGES_MS[:-1], duration_ms)]
