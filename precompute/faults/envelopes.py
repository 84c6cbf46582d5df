"""The least and the greatest value that the faults of each stratum give at each meter."""

from itertools import product

import numpy as np

from analytics.arrays import Singles
from analytics.faults.batches import Odds, solve_faults
from analytics.faults.response import HEAVY_LOAD, LIGHT_LOAD, LOAD_LEVELS, Response
from analytics.faults.strata import Strata, faults_within

_STRATA_AT_ONCE = 2048
_CORNERS = np.array(list(product((0, 1), (0, 1), (LIGHT_LOAD, HEAVY_LOAD))))


def corner_envelopes(response: Response, odds: Odds, strata: Strata, meters: int) -> Singles:
    """(strata, outputs, 2), from both ends of the stretch, of the resistance band and of the load."""
    prefault = np.abs(response.outputs.unfaulted[:LOAD_LEVELS]).astype(np.float32)
    prefault[:, 3 * meters :] = 1.0
    envelopes = np.empty((len(strata.line), prefault.shape[1], 2), dtype=np.float32)
    for first in range(0, len(envelopes), _STRATA_AT_ONCE):
        part = envelopes[first : first + _STRATA_AT_ONCE]
        stratum = np.tile(first + np.arange(len(part)), len(_CORNERS))
        along, up, level = np.repeat(_CORNERS.T, len(part), axis=1)
        faults = faults_within(strata, stratum, 1.0 * along, 1.0 * up, level, np.zeros(len(up)))
        values = solve_faults(response, odds, faults).outputs / np.maximum(prefault, 1e-6)[level]
        values = values.reshape(len(_CORNERS), *part.shape[:2])
        part[..., 0], part[..., 1] = values.min(axis=0), values.max(axis=0)
    return envelopes
