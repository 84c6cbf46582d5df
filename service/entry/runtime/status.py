"""Gather a running service's problems and health from its parts."""

from threading import Lock

from analytics.instants import SECOND_US
from ingest.clock import now_us
from service.core.pipeline.progress import oldest_unanalysed_us
from service.entry.runtime.health import Health
from service.entry.runtime.parts import Parts
from service.entry.runtime.sinks import waiting_notices
from service.outputs.influx.projection import waiting_rows


class ServiceStatus:
    """Any thread may ask."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._data_folder_lock = Lock()

    def problems(self) -> list[str]:
        return [*self._failures(), *self._warnings()]

    def health(self) -> Health:
        parts = self._parts
        influx, data_dir = parts.settings.influx, parts.settings.data_dir
        with self._data_folder_lock:
            oldest = {name: oldest_unanalysed_us(parts.data_folder, name) for name in parts.networks}
            outbox = {name: waiting_notices(parts.data_folder, name) for name in parts.notice_sinks}
            outbox |= {"influx": waiting_rows(parts.data_folder, influx)} if influx else {}
        time_us = now_us()
        return Health(
            subscribed=parts.intake.subscribed_since_us is not None,
            journal_writable=parts.intake.journal_problem is None,
            failures=self._failures(),
            warnings=self._warnings(),
            tally=parts.tally(),
            lag_s={
                name: max(0, time_us - (since_us or time_us)) / SECOND_US for name, since_us in oldest.items()
            },
            outbox=outbox,
            delivery_failures={name: retrier.failures for name, retrier in parts.deliveries.items()},
            notifications_waiting=parts.notifier.waiting(),
            influx_refused=parts.influx_sink.projection.refused if parts.influx_sink else 0,
            gaps=len(parts.session.gaps()),
            journal_bytes=sum(path.stat().st_size for path in data_dir.glob("*.sqlite*")),
            active_alerts=parts.store.active_alert_counts(),
        )

    def _failures(self) -> tuple[str, ...]:
        parts = self._parts
        analysis = parts.analysis.state.failures
        return tuple(filter(None, (parts.intake.broker_problem, parts.intake.journal_problem, *analysis)))

    def _warnings(self) -> tuple[str, ...]:
        parts, analysis = self._parts, self._parts.analysis.state
        building = [
            f'the fault tables of "{network}" are being prepared, and locations wait for them'
            for network in analysis.waiting_for_tables
        ]
        unsolved = [str(failure) for failure in analysis.prepared.values() if failure]
        held_up = (analysis.tables_problem, *(retrier.problem for retrier in parts.deliveries.values()))
        return (
            *parts.session.problems(),
            *list(parts.intake.outgoing.problems.values()),
            *building,
            *unsolved,
            *parts.revising.problems(),
            *(problem for job in parts.collecting.values() for problem in job.problems()),
            *filter(None, held_up),
            *parts.notifier.problems(),
        )
