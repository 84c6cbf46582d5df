"""Correct the past on purpose, and tell what that changed."""

from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from analytics.errors import InputError
from analytics.location.results import Candidate
from ingest.clock import now_us
from ingest.journal.database import open_database
from ingest.journal.revisions import revised_networks
from ingest.journal.schema import JOURNAL
from service.core.pipeline.batch import Progress, catch_up
from service.core.store.reading import Store
from service.core.store.records import Selection, StoredIncident
from service.site.revisions import correct_past
from service.site.schema import Site


class Changed(NamedTuple):
    id: str
    before: StoredIncident | None
    after: StoredIncident | None
    """Under another id where it has merged into that incident."""


class Revised(NamedTuple):
    revision: int
    since_us: int
    retimed: dict[str, int]
    """By meter, how many messages moved."""
    incidents: int
    changed: list[Changed]


def revise_past(site: Site, since_us: int, data_dir: Path, progress: Progress | None = None) -> Revised:
    network = site.network.id
    with Store(data_dir) as store, closing(open_database(data_dir, JOURNAL)) as journal:
        if network not in {*revised_networks(journal), *(one.id for one in store.networks())}:
            raise InputError(f'{data_dir} has no network "{network}": give the --data-dir that serves it')
        everything = Selection(network, since_us=since_us)
        before = {one.id: one for one in store.incidents(everything)}
        correction = correct_past(journal, site, since_us, now_us())
        catch_up(network, data_dir, progress)
        after = {one.id: one for one in store.incidents(everything)}
        pairs = [
            Changed(name, before.get(name), after.get(name) or store.incident(network, name))
            for name in before | after
        ]
    changed = [one for one in pairs if _answer(one.before) != _answer(one.after)]
    return Revised(correction.revision, since_us, correction.retimed, len(after), changed)


def likeliest(incident: StoredIncident | None) -> Candidate | None:
    return incident.location.candidates[0] if incident and incident.location else None


def _answer(incident: StoredIncident | None) -> object:
    """The part of a result in which a difference is reported as a change."""
    if incident is None:
        return None
    place = likeliest(incident)
    return (
        incident.id,
        incident.start_us,
        incident.meters,
        place and (place.line, round(place.distance_km, 2)),
    )
