"""The job that keeps a running service on the latest good revision of each site."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ingest.clock import now_us
from ingest.journal.database import open_database
from ingest.journal.revisions import latest_revision
from ingest.journal.schema import JOURNAL
from service.entry.runtime.site_files import SiteFiles
from service.entry.runtime.worker import Retrier
from service.outputs.notify.notifier import check_receivers
from service.site.revisions import Revision, is_dated_ahead, record_revision
from service.site.schema import Site

_POLL_EVERY_S = 1.0


class Revising:
    """A revision comes from a changed file, or from `sagwatch revise` in another process."""

    def __init__(self, files: SiteFiles, data_dir: Path) -> None:
        self.retrier = Retrier("following the site files")
        self.sites: list[Site] = []
        """Kept current in place. Their models are the data folder's copies, which no edit can break."""
        self.listeners: list[Callable[[Sequence[Site]], None]] = []
        self._files = files
        self._data_dir = data_dir
        self._journal = open_database(data_dir, JOURNAL)
        self._followed: list[object] = []
        try:
            for site in files.sites.values():
                record_revision(self._journal, site, now_us())
            self._follow()
        except BaseException:
            self.close()
            raise

    def turn(self) -> float:
        self.retrier.attempt(self._step)
        return _POLL_EVERY_S

    def close(self) -> None:
        self._journal.close()

    def problems(self) -> list[str]:
        return list(filter(None, (*list(self._files.problems.values()), self.retrier.problem)))

    def _step(self) -> None:
        self._files.poll(self._take_up)
        for site in self.sites:
            if is_dated_ahead(self._journal, site.network.id, now_us()):
                record_revision(self._journal, site, now_us())
        self._follow()

    def _take_up(self, site: Site) -> None:
        check_receivers([site if one.network.id == site.network.id else one for one in self.sites])
        record_revision(self._journal, site, now_us())

    def _follow(self) -> None:
        from_files = list(self._files.sites.values())
        latest = [(latest_revision(self._journal, site.network.id), site.notify) for site in from_files]
        if latest == self._followed:
            return
        self.sites[:] = [
            Revision(stored, self._journal, self._data_dir).site.model_copy(update={"notify": receivers})
            for stored, receivers in latest
            if stored is not None
        ]
        for listener in self.listeners:
            listener(self.sites)
        self._followed = list(latest)
