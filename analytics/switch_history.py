"""Which switches were open or closed at any time, from their messages."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping

from analytics.events import Switching
from analytics.spans import ALL_TIME, Span


class SwitchHistory:
    """A switch stays as its last message left it. Of two messages with one time, the opening counts."""

    def __init__(self, switchings: Iterable[Switching] = ()) -> None:
        self._by_switch: dict[str, list[Switching]] = defaultdict(list)
        ordered = sorted(switchings, key=_order)
        for switching in ordered:
            self._by_switch[switching.switch].append(switching)
        self._times_us = [switching.time_us for switching in ordered]

    def count_by(self, instant_us: int) -> int:
        """How many messages there are up to then. Two instants with the same count have the same states."""
        return bisect_right(self._times_us, instant_us)

    def lines_at(self, instant_us: int, line_of_device: Mapping[str, str]) -> dict[str, bool]:
        """Whether each line that a message has named by then is closed. A device stands for its line."""
        latest = [
            own[count - 1]
            for own in self._by_switch.values()
            if (count := bisect_right(own, instant_us, key=_time))
        ]
        return {line_of_device.get(one.switch, one.switch): one.closed for one in sorted(latest, key=_order)}

    def closed_after(self, switch: str, instant_us: int) -> int | None:
        own = self._by_switch.get(switch, [])
        return next(
            (one.time_us for one in own[bisect_right(own, instant_us, key=_time) :] if one.closed), None
        )

    def span_of(self, switch: str, time_us: int) -> Span:
        """The time for which a switch's message holds: until its next one."""
        own = self._by_switch.get(switch, [])
        following = bisect_right(own, time_us, key=_time)
        return time_us, own[following].time_us if following < len(own) else ALL_TIME[1]


def _time(switching: Switching) -> int:
    return switching.time_us


def _order(switching: Switching) -> tuple[int, bool]:
    return switching.time_us, not switching.closed
