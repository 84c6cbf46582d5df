"""The job that looks for damage to the data folder: each day, and when another job has met some."""

import time
from collections.abc import Callable
from pathlib import Path

from analytics.errors import InputError
from service.core.store.damage import ResultsDamaged, check

_FIRST_CHECK_S = 600
_CHECK_EVERY_S = 86_400
_AGAIN_NOT_BEFORE_S = 60
_LOOK_EVERY_S = 0.5


class DamageWatch:
    def __init__(self, data_dir: Path, is_suspected: Callable[[], bool]) -> None:
        self.found: InputError | ResultsDamaged | None = None
        self._data_dir = data_dir
        self._is_suspected = is_suspected
        self._due_s = time.monotonic() + _FIRST_CHECK_S

    def turn(self) -> float:
        if time.monotonic() < self._due_s and not self._is_suspected():
            return _LOOK_EVERY_S
        self._due_s = time.monotonic() + _CHECK_EVERY_S
        try:
            check(self._data_dir)
        except (InputError, ResultsDamaged) as damage:
            self.found = damage
        return _AGAIN_NOT_BEFORE_S

    def close(self) -> None:
        """It holds nothing open."""
