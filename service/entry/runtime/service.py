"""The whole service in one process: intake, analysis, outputs and console, each in its own thread."""

import gc
import logging
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from threading import Event, Lock, Thread
from typing import Self

from analytics.errors import InputError
from analytics.instants import SECOND_US
from ingest.clock import now_us
from ingest.journal.writing import Journal, Tally
from ingest.mqtt.intake import Delivery, Intake
from ingest.mqtt.routing import Router
from ingest.mqtt.session import Session
from service.core.pipeline.ledger import Ledger
from service.core.pipeline.progress import oldest_unanalysed_us
from service.core.store.accounts import Accounts
from service.core.store.reading import Store
from service.entry.runtime.analysis import Analysis
from service.entry.runtime.claims import data_folder, own_broker
from service.entry.runtime.collecting import Polling, Watching
from service.entry.runtime.damage_watch import DamageWatch
from service.entry.runtime.health import Health, health_lines
from service.entry.runtime.revising import Revising
from service.entry.runtime.settings import ServiceSettings
from service.entry.runtime.sinks import InfluxSink, NoticeSink, publish_alerts, waiting_notices
from service.entry.runtime.site_files import SiteFiles
from service.entry.runtime.table_builder import TableBuilder
from service.entry.runtime.web import add_monitoring, serving
from service.entry.runtime.worker import start_job
from service.outputs.console.access import Access
from service.outputs.console.app import create_app
from service.outputs.influx.projection import waiting_rows
from service.outputs.notify.notifier import Notifier
from service.site.schema import Site

logger = logging.getLogger(__name__)

_STOP_WITHIN_S = 5.0
_LOOK_EVERY_S = 0.1
_ANALYSIS_THREADS = 4
"""So that a storm on one network does not hold up the alerts of another."""
_THREAD_TURN_S = 0.002
"""After each query a thread waits this long for a busy one. Python's default is 5 ms."""
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""A batch is many thousands of short-lived tuples, which Python's default of 700 would scan over and over."""


class Service:
    """Runs from `with` to the end of its block. Work that is pending then is taken up at the next start."""

    def __init__(self, site_files: SiteFiles, settings: ServiceSettings, is_suspect: bool = False) -> None:
        self._is_suspect = is_suspect
        self._damage = DamageWatch(settings.data_dir, self._has_met_damage)
        self._site_files = site_files
        self._networks = [site.network.id for site in site_files.sites.values()]
        self._settings = settings
        self._stopping = Event()
        self._threads: list[Thread] = []
        self._tally = Tally()
        self._tally_lock = Lock()
        self._ledger_lock = Lock()
        self._builder = TableBuilder(settings.data_dir, len(self._networks))
        self._unproven = set(self._networks)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._open(stack)
            self._start(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def wait_ready(self, timeout_s: float) -> None:
        """Until it is subscribed, and can locate."""
        deadline_s = time.monotonic() + timeout_s
        while self._intake.broker_problem or not all(one.prepared for one in self._pipelines):
            self._check()
            if time.monotonic() > deadline_s:
                raise InputError(f"the service is not ready after {timeout_s:g} s", *self.problems())
            time.sleep(_LOOK_EVERY_S)

    def run_until_signal(self) -> None:
        """From the main thread. After `ResultsDamaged`, start another service that `is_suspect`."""
        received: list[int] = []
        # Windows sends SIGBREAK on Ctrl-Break, and when the console is closed.
        for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGINT)):
            signal.signal(number, lambda number, _: received.append(number))
        while not received:
            self._check()
            time.sleep(_LOOK_EVERY_S)
        logger.info("stopping")

    def problems(self) -> list[str]:
        return [*self._failures(), *self._warnings()]

    def health(self) -> Health:
        influx, data_dir = self._settings.influx, self._settings.data_dir
        tally = Tally()
        with self._tally_lock:
            tally.include(self._tally)
        with self._ledger_lock:
            oldest = {name: oldest_unanalysed_us(self._ledger, name) for name in self._networks}
            outbox = {name: waiting_notices(self._ledger, name) for name in self._notice_sinks}
            outbox |= {"influx": waiting_rows(self._ledger, influx)} if influx else {}
        time_us = now_us()
        return Health(
            subscribed=self._intake.subscribed_since_us is not None,
            journal_writable=self._intake.journal_problem is None,
            failures=self._failures(),
            warnings=self._warnings(),
            tally=tally,
            lag_s={
                name: max(0, time_us - (since_us or time_us)) / SECOND_US for name, since_us in oldest.items()
            },
            outbox=outbox,
            delivery_failures={name: setback.failures for name, setback in self._deliveries.items()},
            notifications_waiting=self._notifier.waiting(),
            influx_refused=self._influx_sink.projection.refused if self._influx_sink else 0,
            gaps=len(self._session.gaps()),
            journal_bytes=sum(path.stat().st_size for path in data_dir.glob("*.sqlite*")),
            active_alerts=self.store.active_alert_counts(),
        )

    def _failures(self) -> tuple[str, ...]:
        analysis = (setback.problem for one in self._analyses for setback in one.setbacks)
        return tuple(filter(None, (self._intake.broker_problem, self._intake.journal_problem, *analysis)))

    def _warnings(self) -> tuple[str, ...]:
        building = [
            f'the fault tables of "{network}" are being prepared, and locations wait for them'
            for network in self._builder.waiting_networks()
        ]
        unsolved = [
            str(one.prepared.failure) for one in self._pipelines if one.prepared and one.prepared.failure
        ]
        held_up = (setback.problem for setback in (self._builder.setback, *self._deliveries.values()))
        return (
            *self._session.problems(),
            *list(self._intake.outgoing.problems.values()),
            *building,
            *unsolved,
            *self._revising.problems(),
            *(problem for job in self._collecting.values() for problem in job.problems()),
            *filter(None, held_up),
            *self._notifier.problems(),
        )

    def _open(self, stack: ExitStack) -> None:
        """Everything that can be refused comes before the first message is taken."""
        settings, data_dir = self._settings, self._settings.data_dir
        stack.enter_context(data_folder(data_dir, self._networks, self._is_suspect))
        self._access = Access(settings.http.host, stack.enter_context(Accounts(data_dir)), settings.token)
        self._listener = stack.enter_context(settings.http.listen("--http"))
        self.console_url = f"http://{replace(settings.http, port=self._listener.getsockname()[1]).reachable}"
        self._notifier = Notifier(
            list(self._site_files.sites.values()),
            data_dir,
            settings.public_url or self.console_url,
            lambda alert: self.store.is_acknowledged(alert),
        )
        self.broker = settings.mqtt or stack.enter_context(own_broker(settings.broker))
        self._journal = stack.enter_context(closing(Journal(data_dir)))
        self._revising = Revising(self._site_files, data_dir)
        self._revising.listeners += (self._notifier.follow, self._route)
        self._sites = self._revising.sites
        self._collecting: dict[str, Polling | Watching] = {
            "modbus": Polling(data_dir, self._sites.copy, self._count)
        }
        if settings.watch:
            self._collecting["watch"] = Watching(settings.watch, data_dir, self._sites.copy, self._count)
        self._ledger = stack.enter_context(Ledger(data_dir))
        self.store = stack.enter_context(Store(data_dir))
        self._session = Session(
            data_dir, settings.client_id, settings.insist_on_client_id, bool(settings.mqtt)
        )
        stack.callback(self._session.close)
        self._router = Router({site.network.id: site.decoder for site in self._sites})
        self._intake = Intake(
            self.broker, self._session, self._router.topics, self._commit, settings.mqtt is not None
        )
        self._analyses = [
            Analysis(
                self._networks[first::_ANALYSIS_THREADS],
                settings,
                self._builder.prepared,
                lambda: self._intake.subscribed_since_us,
            )
            for first in range(min(len(self._sites), _ANALYSIS_THREADS))
        ]
        self._pipelines = [pipeline for analysis in self._analyses for pipeline in analysis.pipelines]
        self._notice_sinks = {
            "mqtt": NoticeSink("mqtt", data_dir, partial(publish_alerts, self._intake.outgoing, self.store)),
            "notify": NoticeSink("notify", data_dir, self._notifier.offer),
        }
        self._influx_sink = settings.influx and InfluxSink(
            data_dir, settings.influx, lambda: health_lines(self.health(), now_us())
        )
        self._sinks: dict[str, NoticeSink | InfluxSink] = {**self._notice_sinks}
        if self._influx_sink:
            self._sinks["influx"] = self._influx_sink
        self._deliveries = {name: sink.setback for name, sink in self._sinks.items()}

    def _start(self, stack: ExitStack) -> None:
        app = create_app(
            self.store,
            self._sites,
            self._settings.data_dir,
            self._access,
            self.problems,
            self._settings.public_url,
        )
        add_monitoring(app, self.health)
        sys.setswitchinterval(_THREAD_TURN_S)
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        self._notifier.start()
        stack.callback(self._notifier.stop)
        stack.callback(self._stop_threads)
        self._threads.append(
            Thread(target=self._intake.run, args=(self._stopping,), name="intake", daemon=True)
        )
        self._threads[0].start()
        self._threads += (start_job("analysis", analysis, self._stopping) for analysis in self._analyses)
        self._threads += (start_job(name, sink, self._stopping) for name, sink in self._sinks.items())
        stack.enter_context(serving(app, self._listener))
        self._threads += (start_job(name, job, self._stopping) for name, job in self._collecting.items())
        self._threads.append(start_job("revisions", self._revising, self._stopping))
        # Neither a build nor a check can be interrupted, so nothing waits for them.
        start_job("tables", self._builder, self._stopping)
        start_job("damage", self._damage, self._stopping)

    def _route(self, sites: Sequence[Site]) -> None:
        self._router = Router({site.network.id: site.decoder for site in sites})
        self._intake.topics = self._router.topics

    def _commit(self, deliveries: Sequence[Delivery]) -> None:
        self._count(self._journal.append(list(self._router.decode(deliveries))))

    def _count(self, tally: Tally) -> None:
        with self._tally_lock:
            self._tally.include(tally)

    def _has_met_damage(self) -> bool:
        analyses = (setback for one in self._analyses for setback in one.setbacks)
        jobs = (self._revising.setback, *analyses, *self._deliveries.values())
        return self._intake.met_damage or any(setback.met_damage for setback in jobs)

    def _check(self) -> None:
        """A model that cannot be solved at the start stops the service, with its message. A later one
        does not."""
        if cause := self._intake.refusal or self._damage.found:
            raise cause
        for pipeline in self._pipelines:
            if (prepared := pipeline.prepared) and pipeline.network in self._unproven:
                self._unproven.remove(pipeline.network)
                if prepared.failure is not None:
                    raise prepared.failure
        if dead := [thread.name for thread in self._threads if not thread.is_alive()]:
            raise RuntimeError(f"the {dead[0]} thread has failed: see the log")

    def _stop_threads(self) -> None:
        self._stopping.set()
        deadline_s = time.monotonic() + _STOP_WITHIN_S
        for thread in self._threads:
            thread.join(max(0.0, deadline_s - time.monotonic()))
