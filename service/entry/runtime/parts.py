"""Open the parts of a service, and connect them to each other. No thread is started here."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from threading import Lock

from ingest.clock import now_us
from ingest.journal.writing import Journal, Tally
from ingest.mqtt.intake import Delivery, Intake
from ingest.mqtt.routing import Router
from ingest.mqtt.session import Session
from service.core.pipeline.data_folder import DataFolder
from service.core.store.accounts import Accounts
from service.core.store.reading import Store
from service.entry.runtime.analysis_process import AnalysisProcess
from service.entry.runtime.collecting import Polling, Watching
from service.entry.runtime.health import Health, health_lines
from service.entry.runtime.revising import Revising
from service.entry.runtime.settings import AnalysisSettings, ServiceSettings
from service.entry.runtime.sinks import InfluxSink, NoticeSink, publish_alerts
from service.entry.runtime.site_files import SiteFiles
from service.entry.runtime.startup import locked_data_folder, own_broker
from service.outputs.console.access import Access
from service.outputs.influx.projection import cursor_names
from service.outputs.notify.notifier import Notifier
from service.site.schema import Site


class Parts:
    """Whatever can be refused, such as a port in use, is refused here, before any message is taken.

    Closing `stack` closes the parts. `health` is not called until their threads run.
    """

    def __init__(
        self,
        site_files: SiteFiles,
        settings: ServiceSettings,
        is_suspect: bool,
        health: Callable[[], Health],
        stack: ExitStack,
    ) -> None:
        data_dir = settings.data_dir
        self.settings = settings
        self.networks = [site.network.id for site in site_files.sites.values()]
        exports = cursor_names(settings.influx) if settings.influx else {}
        self.analysis = AnalysisProcess(
            AnalysisSettings(
                data_dir, tuple(self.networks), settings.settle_s, settings.retention_days, exports
            )
        )
        stack.callback(self.analysis.stop)
        self._counted = Tally()
        self._counted_lock = Lock()
        stack.enter_context(locked_data_folder(data_dir, self.networks, is_suspect))
        self.access = Access(settings.http.host, stack.enter_context(Accounts(data_dir)), settings.token)
        self.listener = stack.enter_context(settings.http.listen("--http"))
        self.console_url = f"http://{replace(settings.http, port=self.listener.getsockname()[1]).reachable}"
        self.notifier = Notifier(
            list(site_files.sites.values()),
            data_dir,
            settings.public_url or self.console_url,
            lambda alert: self.store.is_acknowledged(alert),
        )
        self.broker = settings.mqtt or stack.enter_context(own_broker(settings.broker))
        self._journal = stack.enter_context(closing(Journal(data_dir)))
        self.revising = Revising(site_files, data_dir)
        self.revising.listeners += (self.notifier.follow, self._route)
        self.sites = self.revising.sites
        self.collecting: dict[str, Polling | Watching] = {
            "modbus": Polling(data_dir, self.sites.copy, self._count)
        }
        if settings.watch:
            self.collecting["watch"] = Watching(settings.watch, data_dir, self.sites.copy, self._count)
        self.data_folder = stack.enter_context(DataFolder(data_dir))
        self.store = stack.enter_context(Store(data_dir))
        self.session = Session(
            data_dir, settings.client_id, settings.insist_on_client_id, bool(settings.mqtt)
        )
        stack.callback(self.session.close)
        self._router = Router({site.network.id: site.decoder for site in self.sites})
        self.intake = Intake(
            self.broker, self.session, self._router.topics, self._commit, settings.mqtt is not None
        )
        self.notice_sinks = {
            "mqtt": NoticeSink("mqtt", data_dir, partial(publish_alerts, self.intake.outgoing, self.store)),
            "notify": NoticeSink("notify", data_dir, self.notifier.offer),
        }
        self.sinks: dict[str, NoticeSink | InfluxSink] = {**self.notice_sinks}
        self.influx_sink: InfluxSink | None = None
        if settings.influx:
            self.influx_sink = InfluxSink(data_dir, settings.influx, lambda: health_lines(health(), now_us()))
            self.sinks["influx"] = self.influx_sink
        self.deliveries = {name: sink.retrier for name, sink in self.sinks.items()}
        # Stopped first too: it must not write once the data folder is unlocked.
        stack.callback(self.analysis.stop)
        self.analysis.begin(self.intake.state)

    def tally(self) -> Tally:
        """A copy of the counts of messages since the start."""
        tally = Tally()
        with self._counted_lock:
            tally.include(self._counted)
        return tally

    def has_met_damage(self) -> bool:
        retriers = (self.revising.retrier, *self.deliveries.values())
        return (
            self.intake.met_damage
            or self.analysis.state.met_damage
            or any(retrier.met_damage for retrier in retriers)
        )

    def _route(self, sites: Sequence[Site]) -> None:
        self._router = Router({site.network.id: site.decoder for site in sites})
        self.intake.topics = self._router.topics

    def _commit(self, deliveries: Sequence[Delivery]) -> None:
        self._count(self._journal.append(list(self._router.decode(deliveries))))

    def _count(self, tally: Tally) -> None:
        with self._counted_lock:
            self._counted.include(tally)
