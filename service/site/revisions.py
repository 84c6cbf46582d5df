"""Put a site file and its model into the journal as a revision, and read them back."""

import logging
import sqlite3
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from analytics.errors import InputError
from analytics.instants import DAY_US, MILLISECOND_US, MINUTE_US
from analytics.network_map import NetworkMap
from analytics.spans import ALL_TIME
from ingest.journal.database import transaction
from ingest.journal.history import History, last_arrival_us
from ingest.journal.learned import forget_learned
from ingest.journal.offsets import assume_offsets, retime
from ingest.journal.revisions import (
    StoredRevision,
    add_revision,
    ask_to_judge_again,
    latest_revision,
    model_digest,
    read_model,
)
from service.site.content_folders import creating, discard
from service.site.schema import Site

logger = logging.getLogger(__name__)


class Revision:
    """A site as it was for some time. Its model is a copy in the data folder, made from the journal's."""

    def __init__(self, stored: StoredRevision, journal: sqlite3.Connection, data_dir: Path) -> None:
        self.number, self.since_us, self.seen_us = stored.number, stored.since_us, stored.seen_us
        self.model_digest = stored.model
        self._stored, self._journal, self._data_dir = stored, journal, data_dir

    @cached_property
    def site(self) -> Site:
        """Without receivers, whose addresses are secrets and are not journalled."""
        site = Site.model_validate_json(self._stored.site)
        if self.model_digest is None:
            return site
        model = _unpacked(self._journal, self.model_digest, self._data_dir)
        return site.model_copy(update={"network": site.network.model_copy(update={"model": model})})

    @cached_property
    def locates(self) -> bool:
        """Whether it has a model, and a meter on one of its buses."""
        return self.model_digest is not None and any(meter.bus is not None for meter in self.site.meters)

    @property
    def has_lines(self) -> bool:
        """Whether it has lines that are measured at both ends. Asking does not read the whole revision."""
        return '"lines":' in self._stored.site

    @cached_property
    def map(self) -> NetworkMap | None:
        """As drawn."""
        from precompute.network.reading import read_map

        model = self.site.network.model
        return None if model is None else read_map(model)


class Correction(NamedTuple):
    revision: int
    retimed: dict[str, int]
    """By meter, how many messages moved."""


def record_revision(journal: sqlite3.Connection, site: Site, now_us: int) -> int:
    """Make the site the network's revision from now on, unless it is that already. Returns its number."""
    network, (text, files) = site.network.id, _contents(site)
    model = model_digest(files) if files else None
    with transaction(journal):
        latest = latest_revision(journal, network)
        if latest is None:
            return _record_first(journal, site, now_us, text, files).number
        since_us = _effective_from_us(journal, network, now_us)
        if (latest.site, latest.model) == (text, model) and not is_dated_ahead(journal, network, now_us):
            return latest.number
        revision = StoredRevision(latest.number + 1, since_us, now_us, text, model)
        add_revision(journal, network, revision, files)
        if model is not None:
            ask_to_judge_again(journal, network, revision, since_us, only_unjudged=True)
    logger.info('revision %d of "%s" is in effect from now on', revision.number, network)
    return revision.number


def is_dated_ahead(journal: sqlite3.Connection, network: str, now_us: int) -> bool:
    """Whether the latest revision was seen while this machine's clock ran ahead, and needs a new date."""
    query = "SELECT since_us FROM revision WHERE network = ? ORDER BY number DESC LIMIT 1"
    (since_us,) = journal.execute(query, (network,)).fetchone()
    return bool(
        since_us > now_us + MINUTE_US and since_us > _effective_from_us(journal, network, now_us) + MINUTE_US
    )


def naming_own_model(failure: InputError, site: Site) -> InputError:
    """A model's failure as the user's own files show it, and not the journal's copy that was being solved."""
    from precompute.network.packing import MASTER, pack_model
    from precompute.network.reading import read_map

    if site.network.model is None:
        return failure
    try:
        read_map(site.network.model)
    except InputError as with_file_and_line:
        return with_file_and_line
    copy_ends = str(Path(model_digest(pack_model(site.network.model)), MASTER))
    parts = (problem.partition(copy_ends) for problem in failure.problems)
    return InputError(*(f"{site.network.model}{rest}" if found else whole for whole, found, rest in parts))


def correct_past(journal: sqlite3.Connection, site: Site, since_us: int, now_us: int) -> Correction:
    """Make the site the network's revision from `since_us` on, with its meters' clock offsets."""
    network, (text, files) = site.network.id, _contents(site)
    with transaction(journal):
        latest = latest_revision(journal, network) or _record_first(journal, site, now_us, text, files)
        revision = StoredRevision(
            latest.number + 1, since_us, now_us, text, model_digest(files) if files else None
        )
        add_revision(journal, network, revision, files)
        ask_to_judge_again(journal, network, revision, since_us, only_unjudged=False)
        forget_learned(journal, network, since_us)
        moved = {
            meter: retime(journal, network, meter, offset_us, since_us, now_us)
            for meter, offset_us in _offsets_us(site).items()
        }
    return Correction(revision.number, {meter: count for meter, count in moved.items() if count})


def _record_first(
    journal: sqlite3.Connection, site: Site, now_us: int, text: str, files: dict[str, bytes]
) -> StoredRevision:
    """It reaches back to the beginning. Any messages that are there already are the first release's."""
    network = site.network.id
    revision = StoredRevision(1, ALL_TIME[0], now_us, text, model_digest(files) if files else None)
    add_revision(journal, network, revision, files)
    assume_offsets(journal, network, _offsets_us(site))
    if files and History(journal, network).extent("event"):
        ask_to_judge_again(journal, network, revision, now_us, only_unjudged=True)
    return revision


def _effective_from_us(journal: sqlite3.Connection, network: str, now_us: int) -> int:
    """Now; but if this machine's clock has been set back, not before the faults that are stored already."""
    events = History(journal, network).extent("event", "line_end")
    if events and (events[1] > now_us + DAY_US or (last_arrival_us(journal) or 0) > now_us + MINUTE_US):
        return max(now_us, events[1] + 1)
    return now_us


def _contents(site: Site) -> tuple[str, dict[str, bytes]]:
    text = site.model_dump_json(exclude={"notify": True, "network": {"model"}}, exclude_defaults=True)
    if site.network.model is None:
        return text, {}
    from precompute.network.packing import pack_model

    return text, pack_model(site.network.model)


def _offsets_us(site: Site) -> dict[str, int]:
    return {meter.id: round(meter.clock_offset_ms * MILLISECOND_US) for meter in site.meters}


def _unpacked(journal: sqlite3.Connection, digest: str, data_dir: Path) -> Path:
    from precompute.network.packing import MASTER, unpack_model

    folder = data_dir.resolve() / "models" / digest
    if model_digest({file.name: file.read_bytes() for file in folder.glob("*")}) != digest:
        discard(folder)
        with creating(folder) as draft:
            unpack_model(read_model(journal, digest), draft)
    return folder / MASTER
