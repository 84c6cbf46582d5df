"""One network's stages, run in turn. Each does a bounded piece of work, and commits it with its cursor."""

from functools import partial

from analytics.instants import SECOND_US
from analytics.location.results import Location
from analytics.spans import ALL_TIME
from analytics.trv.clearings import ClearingDuty, assess_clearings
from analytics.trv.study import Study
from ingest.journal.history import History
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.finders import Finder, LineFinder, MeterFinder
from service.core.pipeline.impact import ImpactFactors
from service.core.pipeline.incidents import Incidents
from service.core.pipeline.ledger import Ledger, Moment
from service.core.pipeline.preparation import Prepared
from service.core.pipeline.scoring import MESSAGES_A_STEP, Scoring
from service.core.pipeline.silence import Silence
from service.core.pipeline.stale_spans import StaleSpans
from service.core.pipeline.standing import revise_standing_alerts, revise_study_rows
from service.core.store.rows import to_json
from service.site.schema import Site

_BURST_EVENTS = 200
"""With this many in one step, more are coming, and would only revise incidents and impact factors again."""

_PATIENCE_WITH_FAULTS_US = 3 * SECOND_US
_PATIENCE_US = 15 * SECOND_US
"""For a site that locates nothing, so that no crew is waiting."""


class Pipeline:
    """Scores from the start; finds incidents once `prepared` is set, which another thread may do."""

    def __init__(self, ledger: Ledger, site: Site, settle_us: int = 0) -> None:
        self.site = site
        self.prepared: Prepared | None = None
        self.gathering = False
        """It keeps up with a burst, and would do so more cheaply in larger steps."""
        self._ledger = ledger
        self._network = site.network.id
        self._alerts = AlertBook(ledger, self._network)
        self._impact = ImpactFactors(ledger, site, self._alerts)
        self._scoring = Scoring(ledger, site, self._impact)
        self._stale = StaleSpans(ledger, self._network, settle_us)
        self._incidents = Incidents(ledger, site, self._alerts, self._stale)
        self._silence = Silence(ledger, site, self._alerts)
        self._finders: dict[str, Finder] = {}
        self._burst_since_us: int | None = None
        self._patience_us = _PATIENCE_WITH_FAULTS_US if site.network.model or site.lines else _PATIENCE_US
        self._register()

    @property
    def locating(self) -> bool:
        return bool(self._finders)

    def step(self, moment: Moment) -> int:
        """Returns how much was done: 0 when nothing was waiting."""
        prepared = self.prepared
        if prepared is not None and not self._finders:
            self._adopt(prepared, moment)
        read, events = self._scoring.step()
        if self._finders:
            read = max(read, self._stale.step(moment, self._finders))
        behind = read >= MESSAGES_A_STEP
        self.gathering = events >= _BURST_EVENTS and not behind
        if self._waits_out_burst(behind or self.gathering, moment):
            return read
        done = read
        if prepared is not None:
            assess = partial(_assess, prepared.study)
            done += sum(self._incidents.step(finder, assess) for finder in self._finders.values())
        done += self._impact.step(moment)
        self._silence.step(moment)
        return done

    def _waits_out_burst(self, in_burst: bool, moment: Moment) -> bool:
        if in_burst:
            self._burst_since_us = self._burst_since_us or moment.now_us
            if abs(moment.now_us - self._burst_since_us) < self._patience_us:
                return True
        self._burst_since_us = None
        return False

    def _register(self) -> None:
        """What readers need of the site file is stored, so that they work without it."""
        network, meters = self.site.network, [meter.id for meter in self.site.meters]
        with self._ledger.transaction():
            self._ledger.results.execute(
                "INSERT INTO network (id, zone, meters, geographic, language) VALUES (?, ?, ?, ?, ?) "
                "ON CONFLICT DO UPDATE SET zone = excluded.zone, language = excluded.language, "
                "meters = excluded.meters, geographic = excluded.geographic",
                (
                    network.id,
                    network.timezone and network.timezone.key,
                    to_json(meters),
                    network.geographic,
                    network.language,
                ),
            )
            for meter in self._ledger.bases(network.id, "scoring").keys() - set(meters):
                self._ledger.set_basis(network.id, "scoring", meter, "")
            for cause, alert in self._alerts.active("impact_factor"):
                if alert.subject not in meters:
                    self._alerts.clear(cause, alert, live=False)

    def _adopt(self, prepared: Prepared, moment: Moment) -> None:
        """Whatever rests on other settings than these is marked to be found again."""
        history = History(self._ledger.journal, self._network)
        finders: list[Finder] = [MeterFinder(self.site, history, prepared.locate, prepared.tables_basis)]
        finders += (LineFinder(self.site, history, line) for line in self.site.lines)
        by_line = {finder.line: finder for finder in finders}
        with self._ledger.transaction():
            stored = self._ledger.bases(self._network, "incidents")
            for line in stored.keys() - by_line.keys():
                self._ledger.set_basis(self._network, "incidents", line, "")
            self._stale.forget_other_lines(by_line)
            for finder in finders:
                if stored.get(finder.line) != finder.basis:
                    self._stale.add(finder.line, [ALL_TIME], moment.now_us)
                    self._ledger.set_basis(self._network, "incidents", finder.line, finder.basis)
            if moment.found_us is not None:
                revise_standing_alerts(self._alerts, prepared.study, moment.found_us, moment.live)
                revise_study_rows(self._ledger, prepared.study, moment.found_us)
        self._finders = by_line


def _assess(study: Study, incident_id: str, start_us: int, location: Location) -> list[ClearingDuty]:
    return assess_clearings(study, incident_id, start_us, location.clearings)
