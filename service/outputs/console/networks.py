"""The networks that this service watches, and what the console looks up in each."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from threading import Lock
from typing import Annotated, Literal

from fastapi import Query

from analytics.trv.study import Study
from service.core.calibration import Calibration, read_calibration
from service.core.store.reading import Store
from service.core.store.records import StoredAlert, StoredIncident
from service.outputs.console.refusals import not_found
from service.outputs.wording.sentences import Wording
from service.site.revisions import Revision
from service.site.schema import Site

Language = Annotated[
    Literal["en", "pt-BR"] | None, Query(description="Of alerts, notes and reasons; by default the site's.")
]


class WatchedNetwork:
    """Its study waits for its first use, so that the console adds nothing to start-up."""

    def __init__(self, site: Site, store: Store, data_dir: Path) -> None:
        self.id = site.network.id
        self.site = site
        self._store = store
        self._data_dir = data_dir
        self._solving = Lock()

    @cached_property
    def study(self) -> Study:
        from service.site.trv_studies import open_study

        with self._solving:
            return open_study(self.site, self._data_dir)

    @property
    def timezone(self) -> str:
        return str(self.site.zone)

    def wording(self, language: str | None) -> Wording:
        return Wording(language or self.site.network.language, self.site.zone)

    def calibration(self) -> Calibration:
        return read_calibration(self._data_dir, self.site)

    def incident(self, name: str) -> StoredIncident:
        if (found := self._store.incident(self.id, name)) is None:
            raise not_found("incident", name)
        return found

    def alert(self, name: str) -> StoredAlert:
        if (found := self._store.alert(self.id, name)) is None:
            raise not_found("alert", name)
        return found

    def state_at(self, instant_us: int) -> tuple[Revision, Mapping[str, bool]]:
        """The revision in effect, and whether each line that is not as it draws it is closed."""
        state = self._store.network_at(self.id, instant_us)
        if state is None:
            raise not_found("model", self.id)
        return self._revision(state.revision.number), dict(state.switches)

    def judged_on(self, incident: StoredIncident) -> tuple[Revision, Mapping[str, bool]]:
        """For an incident that does not record it, the state at its time."""
        if incident.revision is None:
            return self.state_at(incident.start_us)
        return self._revision(incident.revision), incident.switches

    def _revision(self, number: int) -> Revision:
        if (revision := self._store.site_revision(self.id, number)) is None:
            raise not_found("model", self.id)
        return revision


class WatchedNetworks:
    def __init__(self, sites: Sequence[Site], store: Store, data_dir: Path) -> None:
        """A running service replaces the items of `sites` as revisions come."""
        self._sites, self._store, self._data_dir = sites, store, data_dir
        self._watched: dict[str, WatchedNetwork] = {}

    @property
    def all(self) -> list[WatchedNetwork]:
        for site in list(self._sites):
            if (known := self._watched.get(site.network.id)) is None or known.site is not site:
                self._watched[site.network.id] = WatchedNetwork(site, self._store, self._data_dir)
        return list(self._watched.values())

    def named(self, name: str) -> WatchedNetwork:
        for network in self.all:
            if network.id == name:
                return network
        raise not_found("network", name)
