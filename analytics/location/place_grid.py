"""The fault's place along a stretch, as a row of narrow normal priors that together are nearly flat.

Moving the place's prior by d spreads gives χ²(d) = χ² − 2·d·û + d²·(1 − A⁻¹), read at PLACE, and moves the
estimate by d times that column of A⁻¹. So one linear fit serves the whole row.
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats
from analytics.compiled import step
from analytics.location.linear_fit import PLACE, RESISTANCE, UNKNOWNS, Fit, regress, solve
from analytics.location.uncertainty import TAIL_FREEDOM

PLACES = 12
_SPACING = 2.0
SPREADS_PER_STRETCH = PLACES * _SPACING
_SHIFTS = (np.arange(PLACES) - (PLACES - 1) / 2) * _SPACING
_FARTHEST_RESISTANCE = 3.0


class PlaceGrid(NamedTuple):
    weight: Floats
    """(PLACES,) the likelihood, over the best place's."""
    along: Floats
    """(PLACES,) the estimated place, in spreads from the stretch's middle."""
    log_current: Floats
    """(PLACES,) the estimated fault current."""
    column: Floats

    @classmethod
    def empty(cls) -> "PlaceGrid":
        return cls(np.zeros(PLACES), np.zeros(PLACES), np.zeros(PLACES), np.zeros(UNKNOWNS))


@step
def weigh_places(fit: Fit, grid: PlaceGrid, centre_log_current: float) -> tuple[float, float, float, float]:
    """Fills the grid. Returns the least χ², then the mean place, resistance and log current.

    The place and the resistance are in spreads from the stratum's centre.
    """
    count = fit.rows.shape[1] - 1
    chi_squared, estimate, column = regress(fit), fit.estimate, grid.column
    for j in range(UNKNOWNS):
        column[j] = 1.0 if j == PLACE else 0.0
    solve(fit.cholesky, column)
    log_current, current_per_shift = centre_log_current, 0.0
    for j in range(UNKNOWNS):
        log_current += fit.rows[j, count] * estimate[j]
        current_per_shift += fit.rows[j, count] * column[j]

    least = math.inf
    for place in range(PLACES):
        shift = _SHIFTS[place]
        grid.weight[place] = max(
            chi_squared - 2 * shift * estimate[PLACE] + shift**2 * (1 - column[PLACE]), 0.0
        )
        grid.along[place] = estimate[PLACE] + shift * column[PLACE]
        grid.log_current[place] = log_current + shift * current_per_shift
        least = min(least, grid.weight[place])
    mean_shift = total = 0.0
    for place in range(PLACES):
        worse = (TAIL_FREEDOM + grid.weight[place]) / (TAIL_FREEDOM + least)
        grid.weight[place] = worse ** (-(TAIL_FREEDOM + count) / 2)
        total += grid.weight[place]
        mean_shift += grid.weight[place] * _SHIFTS[place]
    mean_shift /= total

    along = _within(estimate[PLACE] + mean_shift * column[PLACE], SPREADS_PER_STRETCH / 2)
    up = _within(estimate[RESISTANCE] + mean_shift * column[RESISTANCE], _FARTHEST_RESISTANCE)
    return least, along, up, log_current + mean_shift * current_per_shift


@step
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
