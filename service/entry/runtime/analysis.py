"""The job that runs some networks' pipelines against the clock."""

from collections.abc import Callable, Sequence
from functools import partial

from analytics.instants import DAY_US, MINUTE_US, SECOND_US
from ingest.clock import now_us
from service.core.pipeline.ledger import Ledger, Moment
from service.core.pipeline.pipeline import Pipeline
from service.core.pipeline.retention import expire
from service.entry.runtime.settings import ServiceSettings
from service.entry.runtime.worker import Setback
from service.outputs.influx.projection import cursor_names
from service.site.schema import Site

_PACE_S = 0.05
_PACE_IN_BURST_S = 0.25
_EXPIRE_EVERY_US = 60 * MINUTE_US


class Analysis:
    def __init__(
        self, sites: Sequence[Site], settings: ServiceSettings, listening_since_us: Callable[[], int | None]
    ) -> None:
        self._settings = settings
        self._listening_since_us = listening_since_us
        self._ledger = Ledger(settings.data_dir)
        self.pipelines = [
            Pipeline(self._ledger, site, round(settings.settle_s * SECOND_US)) for site in sites
        ]
        self.setbacks = [Setback(f'the analysis of "{site.network.id}"') for site in sites]
        self._expired_us: dict[str, int] = {}

    def turn(self) -> float:
        for pipeline, setback in zip(self.pipelines, self.setbacks, strict=True):
            setback.attempt(partial(self._step, pipeline))
        return _PACE_IN_BURST_S if any(pipeline.gathering for pipeline in self.pipelines) else _PACE_S

    def close(self) -> None:
        self._ledger.close()

    def _step(self, pipeline: Pipeline) -> None:
        time_us = now_us()
        pipeline.step(
            Moment(time_us, live=True, found_us=time_us, listening_since_us=self._listening_since_us())
        )
        network, days = pipeline.site.network.id, self._settings.retention_days
        if days and pipeline.locating and time_us - self._expired_us.get(network, 0) > _EXPIRE_EVERY_US:
            exports = cursor_names(self._settings.influx) if self._settings.influx else {}
            if not expire(self._ledger, network, time_us - days * DAY_US, exports):
                self._expired_us[network] = time_us
