"""Meters whose clocks nobody sets."""

from collections.abc import Sequence

import numpy as np

from analytics.instants import DAY_US, MILLISECOND_US

LOOSE_SHARE = 1 / 3
MAX_DRIFT_S_A_DAY = 1.0


class LooseClocks:
    """A third of the clocks start up to `error_s` off, and drift. None gets further off than that."""

    def __init__(self, meters: Sequence[str], error_s: float, seed: int | None) -> None:
        random = np.random.default_rng(seed)
        loose = random.permutation(len(meters))[: round(LOOSE_SHARE * len(meters)) if error_s else 0]
        self._error_s = error_s
        self._clocks = {
            meters[index]: (random.uniform(-error_s, error_s), random.uniform(-1, 1) * MAX_DRIFT_S_A_DAY)
            for index in loose
        }
        self._first_us: int | None = None

    def ahead_us(self, meter: str, time_us: int) -> int:
        """The drift counts from the first time asked for."""
        if self._first_us is None:
            self._first_us = time_us
        offset_s, drift_s_a_day = self._clocks.get(meter, (0.0, 0.0))
        ahead_s = offset_s + drift_s_a_day * (time_us - self._first_us) / DAY_US
        return round(1000 * min(max(ahead_s, -self._error_s), self._error_s)) * MILLISECOND_US
