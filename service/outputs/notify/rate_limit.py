"""How many messages a storm may send."""

import math


class RateLimit:
    """Up to `burst` messages in a window that opens with the first. A digest uses a whole window.

    So a lone alert goes at once, and a storm that lasts sends one digest a window.
    """

    def __init__(self, burst: int, window_s: float) -> None:
        self._burst = burst
        self._window_s = window_s
        self._closes_s = -math.inf
        self._left = 0
        self._held = False

    def wait_s(self, now_s: float) -> float:
        """How long the alerts that are waiting must still be held."""
        if now_s >= self._closes_s or self._left > 0:
            return 0.0
        self._held = True
        return self._closes_s - now_s

    def batch_size(self, waiting: int, now_s: float) -> int:
        """How many of the waiting alerts go in the next message: one, or all of them as a digest."""
        left = self._burst if now_s >= self._closes_s else self._left
        return waiting if self._held or waiting > left else 1

    def record(self, batch_size: int, now_s: float) -> None:
        if now_s >= self._closes_s:
            self._closes_s, self._left = now_s + self._window_s, self._burst
        self._left = self._left - 1 if batch_size == 1 else 0
        self._held = False
