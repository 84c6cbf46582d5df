"""The type of a fault on a line."""

import numpy as np

from analytics.events import PHASES
from analytics.fault_statistics import FaultType
from analytics.waveforms.recording import Complexes

_FAULTED_SHARE = 0.2
_GROUNDED_SHARE = 0.06
"""Both of the largest current."""


def classify(current: Complexes) -> tuple[FaultType, str]:
    """The type and its phases, from the three currents into the fault itself, which hold no load."""
    largest = np.abs(current).max()
    phases = "".join(
        phase for phase, one in zip(PHASES, current, strict=True) if abs(one) >= _FAULTED_SHARE * largest
    )
    if len(phases) == 2:
        return "LLG" if abs(current.sum()) > _GROUNDED_SHARE * largest else "LL", phases
    return "LG" if len(phases) == 1 else "LLL", phases
