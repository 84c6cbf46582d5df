"""The job that runs some networks' pipelines against the clock."""

import time
from collections.abc import Callable, Sequence
from functools import partial

from analytics.host_clock import HostClock
from analytics.instants import DAY_US, MINUTE_US, SECOND_US
from ingest.clock import now_us
from ingest.journal.history import last_arrival_us
from ingest.mqtt.intake import IntakeState
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.moment import Moment
from service.core.pipeline.pipeline import Pipeline
from service.core.pipeline.preparation import Prepare
from service.core.pipeline.retention import expire
from service.entry.runtime.settings import AnalysisSettings
from service.entry.runtime.worker import Retrier

_PACE_S = 0.05
_PACE_IN_BURST_S = 0.3
"""Larger steps cost less for each event."""
_UNHURRIED_SHARE = 0.2
"""Each new event has those around it grouped again. Where no crew waits, that gets this share of a core."""
_SLOWEST_PACE_S = 2.0
_EXPIRE_EVERY_US = 60 * MINUTE_US


class Analysis:
    def __init__(
        self,
        networks: Sequence[str],
        settings: AnalysisSettings,
        prepare: Prepare,
        intake: Callable[[], IntakeState],
    ) -> None:
        self._settings = settings
        self._intake = intake
        self._rest_until_s = 0.0
        self._last_subscribed_us: int | None = None
        self._listening_since_us: int | None = None
        self._data_folder = DataFolder(settings.data_dir)
        settle_us = round(settings.settle_s * SECOND_US)
        self.pipelines = [Pipeline(self._data_folder, network, prepare, settle_us) for network in networks]
        self.retriers = [Retrier(f'the analysis of "{network}"') for network in networks]
        self._clock = HostClock(now_us(), _monotonic_us(), last_arrival_us(self._data_folder.journal))
        self._expire_at_us = dict.fromkeys(networks, _monotonic_us())

    def turn(self) -> float:
        began_s, began_cpu_s = time.monotonic(), time.thread_time()
        if began_s < self._rest_until_s and not self._intake().has_backlog:
            return _PACE_S
        for pipeline, retrier in zip(self.pipelines, self.retriers, strict=True):
            retrier.attempt(partial(self._step, pipeline))
        if any(pipeline.gathering for pipeline in self.pipelines):
            return _PACE_IN_BURST_S
        if all(pipeline.unhurried for pipeline in self.pipelines):
            pace_s = (time.thread_time() - began_cpu_s) / _UNHURRIED_SHARE
            self._rest_until_s = began_s + min(pace_s, _SLOWEST_PACE_S)
        return _PACE_S

    def close(self) -> None:
        self._data_folder.close()

    def _step(self, pipeline: Pipeline) -> None:
        time_us, monotonic_us = now_us(), _monotonic_us()
        jumped = self._clock.observe(time_us, monotonic_us)
        since_us, has_backlog = self._intake()
        if since_us != self._last_subscribed_us:
            self._last_subscribed_us = self._listening_since_us = since_us
        if jumped and since_us is not None:  # No meter was silent in the time that our clock skipped.
            self._listening_since_us = time_us
        pipeline.step(
            Moment(
                time_us,
                live=True,
                found_us=time_us,
                listening_since_us=self._listening_since_us,
                has_backlog=has_backlog,
            )
        )
        if self._settings.retention_days and monotonic_us >= self._expire_at_us[pipeline.network]:
            self._expire(pipeline, self._settings.retention_days, monotonic_us)

    def _expire(self, pipeline: Pipeline, days: int, monotonic_us: int) -> None:
        present_us = self._clock.surely_reached_us(monotonic_us)
        if present_us is None or pipeline.prepared is None:
            return
        exports = self._settings.exports
        if not expire(self._data_folder, pipeline.network, present_us - days * DAY_US, exports):
            self._expire_at_us[pipeline.network] = monotonic_us + _EXPIRE_EVERY_US


def _monotonic_us() -> int:
    return time.monotonic_ns() // 1000
