"""Drive the pipeline by hand, with a clock that the test sets, and read what it stored."""

from contextlib import closing
from datetime import datetime

from analytics.events import Event
from analytics.instants import SECOND_US, from_datetime
from analytics.trv.study import Study
from ingest.journal.writing import Journal, Received
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.moment import Moment
from service.core.pipeline.pipeline import Pipeline
from service.core.pipeline.preparation import NotPreparedYet, Prepared
from service.core.store.reading import Store
from service.core.store.records import Selection
from service.core.store.rows import ALERT_COLUMNS, alert_from
from service.site.revisions import record_revision
from service.site.schema import Site

EVERYTHING = Selection()


def at(text):
    return from_datetime(datetime.fromisoformat(text))


NOON = at("2026-03-01T12:00:00Z")


def make_site(meters=("a", "b"), network=None, meter=None, **tables):
    listed = [{"id": name, "nominal_kv": 13.8, **(meter or {})} for name in meters]
    return Site.model_validate({"network": {"id": "net", **(network or {})}, "meters": listed, **tables})


def sag(second, duration_ms=200, meter="a", **voltage_pu):
    """An event that starts this many seconds after `NOON`."""
    voltages = tuple((voltage_pu or {"A": 0.5}).get(phase) for phase in "ABC")
    return Event(meter, NOON + round(second * SECOND_US), float(duration_ms), voltages)


def with_model(site, folder):
    """With the least that makes a site locate, for a test that brings its own locator."""
    if site.network.model is not None:
        return site
    model = folder / "least.dss"
    model.write_text(
        "new circuit.least basekv=13.8 bus1=s\nnew line.l1 bus1=s bus2=b length=1 units=km\n"
        "set voltagebases=[13.8]\ncalcvoltagebases\n"
    )
    meters = tuple(meter.model_copy(update={"bus": "b"}) for meter in site.meters)
    return site.model_copy(
        update={"network": site.network.model_copy(update={"model": model}), "meters": meters}
    )


class Run:
    """One start of a service on a data folder, without its threads."""

    def __init__(self, folder, site, now_us=NOON + 3600 * SECOND_US, locate=None, settle_us=0):
        self.now_us = self.listening_since_us = now_us
        self.site = site
        self.journal = Journal(folder)
        self.data_folder = DataFolder(folder)
        self.tables_are_ready = True
        self._prepared = Prepared(
            Study(site.network.id, (), ()),
            locate and (lambda incident, alive, belief: (locate(incident, alive), belief)),
        )
        record_revision(self.data_folder.journal, with_model(site, folder) if locate else site, now_us)
        self.pipeline = Pipeline(self.data_folder, site.network.id, self._prepare, settle_us)
        self.store = Store(folder)
        self._seen_seq = self.data_folder.results.execute(
            "SELECT coalesce(max(seq), 0) FROM notice"
        ).fetchone()[0]

    def _prepare(self, state):
        if not self.tables_are_ready:
            raise NotPreparedYet
        return self._prepared

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with closing(self.journal), closing(self.data_folder), closing(self.store):
            pass

    def receive(self, *messages, live=True):
        network = self.site.network.id
        return self.journal.append(
            [
                Received(network, one, self.now_us, live, offset_us=self.site.decoder.offset_us(one))
                for one in messages
            ]
        )

    def step(self, has_backlog=False):
        return self.pipeline.step(
            Moment(self.now_us, True, self.now_us, self.listening_since_us, has_backlog=has_backlog)
        )

    def settle(self, after_s=0):
        self.now_us += round(after_s * SECOND_US)
        while self.step():
            pass
        return self

    def feed(self, *messages, live=True):
        self.receive(*messages, live=live)
        return self.settle()

    def aggregates(self):
        return [stored.item for stored in self.store.aggregates(EVERYTHING)]

    def incidents(self):
        return self.store.incidents(EVERYTHING)

    def alerts(self, kind=None):
        return [stored.alert for stored in self.store.alerts(Selection(kind=kind))]

    def results(self):
        standing = [stored.alert for stored in self.store.alerts(EVERYTHING) if not stored.withdrawn]
        return self.aggregates(), self.store.impact_history(EVERYTHING), self.incidents(), standing

    def notices(self):
        """Each alert announced since the last call, and whether it may page."""
        query = f"SELECT {ALERT_COLUMNS}, live, seq FROM notice WHERE seq > ? ORDER BY seq"
        rows = self.data_folder.results.execute(query, (self._seen_seq,)).fetchall()
        self._seen_seq = rows[-1][-1] if rows else self._seen_seq
        return [(alert_from(row), bool(row[-2])) for row in rows]
