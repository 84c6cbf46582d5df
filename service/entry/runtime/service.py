"""Start, watch and stop the service's parts: intake, analysis, outputs and console."""

import logging
import signal
import time
from contextlib import ExitStack
from functools import partial
from threading import Event, Thread
from typing import Self

from analytics.errors import InputError
from service.entry.runtime.damage_watch import DamageWatch
from service.entry.runtime.health import Health
from service.entry.runtime.parts import Parts
from service.entry.runtime.settings import ServiceSettings
from service.entry.runtime.site_files import SiteFiles
from service.entry.runtime.status import ServiceStatus
from service.entry.runtime.web import add_monitoring, serving
from service.entry.runtime.worker import STOP_SIGNALS, start_job, tune_interpreter
from service.outputs.console.app import create_app
from service.site.revisions import naming_own_model

logger = logging.getLogger(__name__)

_STOP_WITHIN_S = 5.0
_LOOK_EVERY_S = 0.1


class Service:
    """Runs from `with` to the end of its block. Work that is pending then is taken up at the next start."""

    def __init__(self, site_files: SiteFiles, settings: ServiceSettings, is_suspect: bool = False) -> None:
        self._site_files = site_files
        self._open_parts = partial(Parts, site_files, settings, is_suspect, self.health)
        self._stopping = Event()
        self._threads: list[Thread] = []

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._parts = parts = self._open_parts(stack)
            self.store, self.broker, self.console_url = parts.store, parts.broker, parts.console_url
            self._status = ServiceStatus(parts)
            self._damage = DamageWatch(parts.settings.data_dir, parts.has_met_damage)
            self._never_prepared = set(parts.networks)
            self._start(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def wait_ready(self, timeout_s: float) -> None:
        """Wait until the service is subscribed at the broker and can locate faults."""
        deadline_s = time.monotonic() + timeout_s
        parts = self._parts
        while parts.intake.broker_problem or len(parts.analysis.state.prepared) < len(parts.networks):
            self._check()
            if time.monotonic() > deadline_s:
                raise InputError(f"the service is not ready after {timeout_s:g} s", *self.problems())
            time.sleep(_LOOK_EVERY_S)

    def run_until_signal(self) -> None:
        """Call from the main thread. If it raises `ResultsDamaged`, start a new service with `is_suspect`."""
        received: list[int] = []
        for number in STOP_SIGNALS:
            signal.signal(number, lambda number, _: received.append(number))
        while not received:
            self._check()
            time.sleep(_LOOK_EVERY_S)
        logger.info("stopping")

    def problems(self) -> list[str]:
        return self._status.problems()

    def health(self) -> Health:
        return self._status.health()

    def _start(self, stack: ExitStack) -> None:
        parts = self._parts
        app = create_app(
            self.store,
            parts.sites,
            parts.settings.data_dir,
            parts.access,
            self.problems,
            parts.settings.public_url,
        )
        add_monitoring(app, self.health)
        tune_interpreter()
        parts.notifier.start()
        stack.callback(parts.notifier.stop)
        stack.callback(self._stop_threads)
        self._threads.append(
            Thread(target=parts.intake.run, args=(self._stopping,), name="intake", daemon=True)
        )
        self._threads[0].start()
        self._threads.append(start_job("analysis", parts.analysis, self._stopping))
        self._threads += (start_job(name, sink, self._stopping) for name, sink in parts.sinks.items())
        stack.enter_context(serving(app, parts.listener))
        self._threads += (start_job(name, job, self._stopping) for name, job in parts.collecting.items())
        self._threads.append(start_job("revisions", parts.revising, self._stopping))
        # A check cannot be interrupted, so nothing waits for it.
        start_job("damage", self._damage, self._stopping)

    def _check(self) -> None:
        """Raise whatever must stop the service.

        A model that cannot be solved at the start is such a cause, but not one from a later revision.
        """
        analysis = self._parts.analysis.state
        if cause := self._parts.intake.refusal or self._damage.found or analysis.fatal:
            raise cause
        for network in self._never_prepared & analysis.prepared.keys():
            self._never_prepared.remove(network)
            if failure := analysis.prepared[network]:
                sites = {site.network.id: site for site in self._site_files.sites.values()}
                raise naming_own_model(failure, sites[network])
        if dead := [thread.name for thread in self._threads if not thread.is_alive()]:
            raise RuntimeError(f"the {dead[0]} thread has failed: see the log")

    def _stop_threads(self) -> None:
        self._stopping.set()
        deadline_s = time.monotonic() + _STOP_WITHIN_S
        for thread in self._threads:
            thread.join(max(0.0, deadline_s - time.monotonic()))
