"""Read a data folder, beside a running service or without one."""

from pathlib import Path

from service.core.store.alerts import Alerts, alert_state
from service.core.store.incidents import Incidents
from service.core.store.listings import LISTINGS, Listed
from service.core.store.records import Refused, Selection
from service.core.store.scores import Scores
from service.site.revisions import Revision
from service.site.timeline import NetworkState, Timeline


class Store(Incidents, Alerts, Scores):
    """Lists are in time order, without what later messages have replaced. Threads may share a store."""

    def __init__(self, data_dir: Path) -> None:
        super().__init__(data_dir)
        self._timelines: dict[str, Timeline] = {}

    def site_revision(self, network: str, number: int | None = None) -> Revision | None:
        """By default the latest. None in a folder of the first release that has not been served since."""
        with self._lock:
            revisions = self._timeline(network).revisions
            found = revisions[-1:] if number is None else revisions[number - 1 : number]
            return next((revision for revision in found if revision.site), None)  # `site` reads the journal

    def network_at(self, network: str, instant_us: int) -> NetworkState | None:
        with self._lock:
            timeline = self._timeline(network)
            if not timeline.revisions:
                return None
            timeline.read_switchings()
            return next(timeline.states_at(instant_us), None) or timeline.state(timeline.latest, instant_us)

    def _timeline(self, network: str) -> Timeline:
        if network not in self._timelines:
            self._timelines[network] = Timeline(self._journal, self._data_dir, network)
        self._timelines[network].read_revisions()
        return self._timelines[network]

    def refused(self, limit: int) -> list[Refused]:
        """The newest first."""
        return [
            Refused(*row)
            for row in self._from_results("SELECT * FROM refused ORDER BY time_us DESC LIMIT ?", limit)
        ]

    def count(
        self, what: Listed, selection: Selection, active: bool | None = None, acknowledged: bool | None = None
    ) -> int:
        """Of all pages. `active` and `acknowledged` are for alerts."""
        state = alert_state(active, acknowledged)
        clauses, values = LISTINGS[what].where(selection, self._networks(selection), state)
        return int(self._query(what, f"SELECT count(*) {clauses}", values)[0][0])
