"""One network's stages, run in turn. Each does a bounded piece of work, and commits it with its cursor."""

from contextlib import suppress

from analytics.instants import SECOND_US
from analytics.spans import ALL_TIME
from ingest.journal.history import History
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.faulty_meters import FaultyMeters
from service.core.pipeline.finders import ALL_METERS, Finder, LineFinder
from service.core.pipeline.findings import Findings
from service.core.pipeline.impact import ImpactFactors
from service.core.pipeline.incidents import Incidents
from service.core.pipeline.learning import Learning
from service.core.pipeline.meter_finder import MeterFinder
from service.core.pipeline.moment import Moment
from service.core.pipeline.preparation import NotPreparedYet, Prepare, Prepared
from service.core.pipeline.scoring import MESSAGES_A_STEP, Scoring
from service.core.pipeline.silence import Silence
from service.core.pipeline.stale_spans import StaleSpans
from service.core.pipeline.standing import revise_standing_alerts, revise_study_rows
from service.core.pipeline.supply import Supply
from service.core.store.rows import to_json
from service.site.timeline import NetworkState, Timeline

_BURST_EVENTS = 200
"""With this many in one step, more are coming, and would only revise incidents and impact factors again."""

_LONGEST_WAIT_WITH_FAULTS_US = 3 * SECOND_US
_LONGEST_WAIT_US = 15 * SECOND_US
"""For the end of a burst, on a site that locates nothing, so that no crew is waiting."""


class Pipeline:
    """Takes all that it knows from the journal, which must hold a revision of the network."""

    def __init__(self, data_folder: DataFolder, network: str, prepare: Prepare, settle_us: int = 0) -> None:
        self.network = network
        self.gathering = False
        """It keeps up with a burst, and would do so more cheaply in larger steps."""
        self.unhurried = False
        """It keeps up with a few messages, on a site that locates nothing, so that no crew is waiting."""
        self.prepared: Prepared | None = None
        """Of the latest revision as it is drawn. None while its tables are being built."""
        self._data_folder = data_folder
        self._prepare = prepare
        self._timeline = Timeline(data_folder.journal, data_folder.data_dir, network)
        self._alerts = AlertBook(data_folder, network)
        self._stale = StaleSpans(data_folder, self._timeline, settle_us)
        self._learning = Learning(data_folder, self._timeline, self._stale)
        self._incidents = Incidents(data_folder, network, self._alerts, self._stale, self._learning)
        self._burst_since_us: int | None = None
        self._revision_number = 0
        self._follow_latest_revision()

    def step(self, moment: Moment) -> int:
        """Returns how much was done: 0 when nothing was waiting."""
        self._timeline.read_revisions()
        self._follow_latest_revision()
        self._prepare_ahead(moment)
        read, events = self._scoring.step()
        read = max(read, self._stale.step(moment, self._finders))
        behind = read >= MESSAGES_A_STEP
        self.gathering = events >= _BURST_EVENTS and not behind
        self.unhurried = 0 < read < _BURST_EVENTS and not self._locates
        waits = self._waits_out_burst(behind or self.gathering, moment)
        # A burst in time order revises no stored incident, so its own need not wait for its end.
        if waits and (
            behind or not moment.live or not self._incidents.only_adds(self._finders[ALL_METERS], moment)
        ):
            return read
        done = read
        # A revision that came during this step may have marked spans already, and they must be judged on it.
        if self._timeline.read_revisions():
            return done + 1
        done += sum(self._incidents.step(finder, moment) for finder in self._finders.values())
        if waits:
            return done
        done += self._findings.step(moment)
        self._faulty_meters.step(moment, self._learning.knowledge)
        if moment.live or not done:  # An outage is best explained once its fault has been located.
            done += self._supply.step(moment)
        done += self._impact.step(moment)
        self._silence.step(moment)
        return done

    def _waits_out_burst(self, in_burst: bool, moment: Moment) -> bool:
        if in_burst or (self._burst_since_us and moment.has_backlog):
            self._burst_since_us = self._burst_since_us or moment.now_us
            longest_us = _LONGEST_WAIT_WITH_FAULTS_US if self._locates else _LONGEST_WAIT_US
            if abs(moment.now_us - self._burst_since_us) < longest_us:
                return True
        self._burst_since_us = None
        return False

    def _follow_latest_revision(self) -> None:
        """Choices of method, such as PRODIST's rules and the time zone, apply to all history."""
        latest = self._timeline.latest
        if latest.number == self._revision_number:
            return
        self.site = site = latest.site
        self._locates = bool(site.network.model or site.lines)
        self.prepared = None
        self._impact = ImpactFactors(self._data_folder, site, self._alerts)
        self._scoring = Scoring(self._data_folder, site, self._impact)
        self._supply = Supply(self._data_folder, self._timeline, self._alerts)
        self._silence = Silence(self._data_folder, site, self._alerts)
        history = History(self._data_folder.journal, self.network)
        lines = {
            line.id: line
            for revision in self._timeline.revisions
            if revision.has_lines
            for line in revision.site.lines
        }
        if self._revision_number:
            self._learning.read_again()
        meters = MeterFinder(self._data_folder, self._timeline, self._prepare, self._learning, self._stale)
        self._findings = Findings(self._data_folder, meters, self._stale)
        self._faulty_meters = FaultyMeters(self._data_folder, self._timeline, self._alerts)
        finders: list[Finder] = [meters]
        finders += (LineFinder(self._timeline, history, line) for line in lines.values())
        self._finders = {finder.line: finder for finder in finders}
        self._register()
        self._revision_number = latest.number

    def _register(self) -> None:
        """What readers need of the site file is stored, so that they work without it."""
        network, meters = self.site.network, [meter.id for meter in self.site.meters]
        with self._data_folder.transaction():
            self._data_folder.results.execute(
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
            for meter in self._data_folder.bases(network.id, "scoring").keys() - set(meters):
                self._data_folder.set_basis(network.id, "scoring", meter, "")
            for cause, alert in self._alerts.active("impact_factor"):
                if alert.subject not in meters:
                    self._alerts.clear(cause, alert, live=False)
            self._stale.forget_other_lines(self._finders)

    def _prepare_ahead(self, moment: Moment) -> None:
        """Have the tables of the network as it is now ready before a fault needs them."""
        latest = self._timeline.latest
        with suppress(NotPreparedYet):
            if self.prepared is None:
                prepared = self._prepare(NetworkState(latest))
                if moment.found_us is not None and prepared.failure is None:
                    with self._data_folder.transaction():
                        revise_standing_alerts(self._alerts, prepared.study, moment.found_us, moment.live)
                        revise_study_rows(self._data_folder, prepared.study, moment.found_us)
                self.prepared = prepared
            if moment.live and latest.locates:
                self._prepare(self._timeline.state(latest, ALL_TIME[1]))
