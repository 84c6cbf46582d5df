"""A fit's posterior under the true priors of the place and the resistance, neither of which is normal.

The fit gives both a wide normal prior. That of the place is divided out on a grid along the stretch. At each
place, the normal posterior of the resistance is multiplied by the site's prior, band by band. Every other
unknown follows those two along its regression on them.
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats
from analytics.compiled import step
from analytics.faults.strata import Strata
from analytics.location.linear_fit import Fit, solve
from analytics.location.local_network import PLACE, RESISTANCE, UNKNOWNS
from analytics.location.uncertainty import TAIL_FREEDOM

RESISTANCE_SPREAD = 1.0
"""Of the fit's own prior, which follows the fit and so only damps its steps."""

WEIGHT, PLACE_SHIFT, RESISTANCE_SHIFT, RESISTANCE_VARIANCE = range(4)
"""The columns of a place. Shifts are from the fit's estimate; the resistance's is at that place."""

MOST_PLACES = 12
_MOST_BANDS = 256
_REACH = 4.5  # spreads


class PlaceGrid(NamedTuple):
    places: Floats
    by_place: Floats
    """(UNKNOWNS,) how each unknown moves with the place."""
    by_resistance: Floats
    """(UNKNOWNS,) and with the resistance, at one place."""
    variances: Floats
    """The fit's own, of the place and of the resistance at one place."""
    edges: Floats

    @classmethod
    def empty(cls) -> "PlaceGrid":
        by_place, by_resistance = np.zeros((2, UNKNOWNS))
        return cls(np.zeros((MOST_PLACES, 4)), by_place, by_resistance, np.zeros(2), np.zeros(_MOST_BANDS))


@step
def regress(fit: Fit, grid: PlaceGrid, unknown: int) -> None:
    """Fills the regressions on PLACE, or after those the regressions on RESISTANCE."""
    column = grid.by_place if unknown == PLACE else grid.by_resistance
    for j in range(UNKNOWNS):
        column[j] = 1.0 if j == unknown else 0.0
    solve(fit.cholesky, column)
    shared = 0.0 if unknown == PLACE else column[PLACE]
    variance = column[unknown] - shared * grid.by_place[unknown]
    grid.variances[0 if unknown == PLACE else 1] = variance
    for j in range(UNKNOWNS):
        column[j] = (column[j] - shared * grid.by_place[j]) / variance


@step
def weigh_places(
    strata: Strata, first: int, last: int, own_ohm: float, fit: Fit, grid: PlaceGrid, chi_squared: float,
    count: int,
) -> tuple[int, float]:  # fmt: skip
    """Fills the grid for the strata `first` to `last`. Returns its size, and the least χ² on the stretch."""
    start, end, variance = strata.fraction[first, 0], strata.fraction[first, 1], grid.variances[0]
    middle, width = (start + end) / 2, end - start
    estimate = fit.unknowns[PLACE] + fit.change[PLACE]
    precision = max(1 / variance - 1 / width**2, 1e-9)  # of the observations alone
    peak = middle + (estimate - middle) / variance / precision
    best = min(max(peak, start), end)
    least = max(chi_squared + (best - estimate) ** 2 / variance - ((best - middle) / width) ** 2, 0.0)
    scale = (TAIL_FREEDOM + least) / (TAIL_FREEDOM + count)
    reach = math.sqrt((peak - best) ** 2 + _REACH**2 * scale / precision)
    low, high = max(start, peak - reach), min(end, peak + reach)
    places = min(2 + int(1.5 * (high - low) * math.sqrt(precision / scale)), MOST_PLACES)

    grid.edges[0] = math.log(math.exp(strata.log_ohm[first, 0]) + own_ohm)
    for band in range(last - first + 1):
        grid.edges[band + 1] = math.log(math.exp(strata.log_ohm[first + band, 1]) + own_ohm)
    spread = math.sqrt(grid.variances[1] * scale)
    volume = (high - low) / places / math.sqrt(variance) * math.sqrt(2 * math.pi) * RESISTANCE_SPREAD
    for place in range(places):
        x = low + (place + 0.5) * (high - low) / places
        here = max(chi_squared + (x - estimate) ** 2 / variance - ((x - middle) / width) ** 2, 0.0)
        fits = ((TAIL_FREEDOM + here) / (TAIL_FREEDOM + least)) ** (-(TAIL_FREEDOM + count) / 2)
        centre = (
            fit.unknowns[RESISTANCE] + fit.change[RESISTANCE] + (x - estimate) * grid.by_place[RESISTANCE]
        )
        mass, mean, square = _resistance_moments(strata, first, last, grid.edges, centre, spread)
        grid.places[place, WEIGHT] = volume * fits * mass
        grid.places[place, PLACE_SHIFT], grid.places[place, RESISTANCE_SHIFT] = x - estimate, mean * spread
        grid.places[place, RESISTANCE_VARIANCE] = max(square - mean * mean, 0.0) * spread**2
    return places, least


@step
def _resistance_moments(
    strata: Strata, first: int, last: int, edges: Floats, centre: float, spread: float
) -> tuple[float, float, float]:
    """The integral of a normal density times the prior's, and that product's two moments in spreads."""
    mass, mean, square = 1e-30, 0.0, 0.0
    for band in range(last - first + 1):
        low, high = (edges[band] - centre) / spread, (edges[band + 1] - centre) / spread
        if high < -6 or low > 6:
            continue
        density = strata.prior[first + band] / (edges[band + 1] - edges[band])
        inside = (math.erfc(-high / math.sqrt(2)) - math.erfc(-low / math.sqrt(2))) / 2
        at_low = math.exp(-low * low / 2) / math.sqrt(2 * math.pi)
        at_high = math.exp(-high * high / 2) / math.sqrt(2 * math.pi)
        mass += density * inside
        mean += density * (at_low - at_high)
        square += density * (inside + low * at_low - high * at_high)
    return mass, mean / mass, square / mass


@step
def along(grid: PlaceGrid, fit: Fit, slopes: Floats) -> tuple[float, float, float]:
    """How a linear function of the unknowns changes: to the estimate, by place and by resistance."""
    change = by_place = by_resistance = 0.0
    for j in range(UNKNOWNS):
        change += slopes[j] * fit.change[j]
        by_place += slopes[j] * grid.by_place[j]
        by_resistance += slopes[j] * grid.by_resistance[j]
    return change, by_place, by_resistance
