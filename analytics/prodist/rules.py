"""The choices that PRODIST leaves open: the `[prodist]` table of the site file."""

from typing import Literal

from analytics.settings import Settings


class ProdistRules(Settings):
    phase_aggregation: Literal["union", "critical_parameters", "critical_phase"] = "union"
