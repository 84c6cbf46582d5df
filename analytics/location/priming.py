"""Compile the locator's main loop with no tables at hand: Numba needs only the types of their arrays."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from analytics.faults.batches import Odds
from analytics.faults.response import STATES, Outputs, Ports, Posts, Response
from analytics.faults.strata import Strata
from analytics.location.evidence import Aftermath, Evidence, Observations, Silences
from analytics.location.likelihood import score
from analytics.protection.timing import Stages


def prime() -> None:
    def blank(dtype: DTypeLike, dimensions: int = 1) -> NDArray[Any]:
        return np.ones((STATES,) * dimensions, dtype=dtype)

    indices, floats = blank(np.int64), blank(float)
    response = Response(
        Ports(blank(np.int64, 3), blank(complex, 4), blank(complex, 5)),
        Outputs(blank(complex, 2), blank(complex, 3), indices, indices),
        Posts(indices, indices, indices, blank(complex, 3), blank(complex, 5), indices, blank(bool, 2)),
        Stages(blank(float, 2), indices),
    )
    strata = Strata(indices, indices, blank(float, 2), blank(float, 2), floats, floats)
    evidence = Evidence(
        Observations(indices, indices, floats, floats, indices),
        Silences(indices, floats, blank(bool)),
        Aftermath(floats, floats, floats, 0.0, 0.0, 0.0, 0.0, 1),
    )
    score(response, Odds(floats, 0.0), strata, evidence, shortlist=indices[:0])


if __name__ == "__main__":
    prime()
