"""Compile the locator's main loop with no tables at hand: Numba needs only the types of their arrays."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from analytics.faults.batches import Odds
from analytics.faults.response import STATES, Outputs, PathDevices, Ports, Response
from analytics.faults.strata import Strata
from analytics.location.aftermath import Aftermath
from analytics.location.evidence import Evidence, Observations, Silences
from analytics.location.likelihood import score
from analytics.location.local_network import RESISTANCE
from analytics.location.rms_window import Window
from analytics.location.screening import Trials
from analytics.protection.timing import Stages


def prime() -> None:
    def blank(dtype: DTypeLike, dimensions: int = 1) -> NDArray[Any]:
        return np.ones((STATES,) * dimensions, dtype=dtype)

    indices, floats = blank(np.int64), blank(float)
    response = Response(
        Ports(blank(np.int64, 3), blank(complex, 4), blank(complex, 5)),
        Outputs(blank(complex, 2), blank(complex, 3), indices, indices),
        PathDevices(indices, indices, indices, blank(complex, 3), blank(complex, 5), indices, blank(bool, 2)),
        Stages(blank(float, 2), indices),
    )
    strata = Strata(indices, indices, blank(float, 2), blank(float, 2), floats, floats)
    flags = blank(bool)
    evidence = Evidence(
        Observations(indices, indices, indices, floats, floats, flags, indices),
        Silences(indices, floats, floats, floats, flags, flags),
        Aftermath(floats, floats, floats, 0.0, floats, blank(float, 2), 0.0, 0.0, 0.0, 0.0, 0.0, 1, 0.0),
        flags,
        indices,
        Window(floats, floats, floats, floats, 0.0),
        0.0,
        np.zeros(RESISTANCE),
        np.eye(RESISTANCE),
    )
    score(response, Odds(floats, 0.0), strata, evidence, Trials(indices[:0], floats, floats))


if __name__ == "__main__":
    prime()
