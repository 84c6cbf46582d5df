"""How far to believe the clock of the machine that Sagwatch runs on."""

from analytics.instants import DAY_US, SECOND_US

_JUMP_US = 5 * SECOND_US
_BELIEVED_AFTER_US = DAY_US


class HostClock:
    """Compares the wall clock with a monotonic one, which nobody can set.

    `last_known_us` is a time from before this start, such as the last message's arrival.
    """

    def __init__(self, wall_us: int, monotonic_us: int, last_known_us: int | None) -> None:
        self._difference_us = wall_us - monotonic_us
        self._steady_since_us = monotonic_us
        self._believed_difference_us = (
            None if last_known_us is None else min(wall_us, last_known_us) - monotonic_us
        )

    def observe(self, wall_us: int, monotonic_us: int) -> bool:
        """Returns whether the wall clock has jumped since the last call."""
        difference_us = wall_us - monotonic_us
        jumped = abs(difference_us - self._difference_us) > _JUMP_US
        if jumped:
            self._steady_since_us = monotonic_us
        self._difference_us = difference_us
        if monotonic_us - self._steady_since_us >= _BELIEVED_AFTER_US:
            self._believed_difference_us = difference_us
        return jumped

    def surely_reached_us(self, monotonic_us: int) -> int | None:
        """A time that has certainly passed, for deciding what to delete. None while no time is certain.

        A step forward counts only once the clock has kept to it for a day.
        """
        if self._believed_difference_us is None:
            return None
        return monotonic_us + min(self._believed_difference_us, self._difference_us)
