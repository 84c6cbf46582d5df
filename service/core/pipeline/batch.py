"""Run the pipeline over messages from files, until it has nothing left to do."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import Timeout

from analytics.errors import InputError
from analytics.location.results import Method
from ingest.clock import now_us
from ingest.journal.database import last_seq
from ingest.journal.history import History
from ingest.journal.writing import Journal, Received, Tally
from ingest.meters.messages import Message, Rejection
from service.core.pipeline.ledger import Ledger, Moment, network_lock
from service.core.pipeline.pipeline import Pipeline
from service.core.pipeline.preparation import Prepared, prepare
from service.core.pipeline.progress import oldest_unanalysed_us
from service.core.store.reading import Store
from service.site.schema import Site

Progress = Callable[[float], None]

_MESSAGES_A_COMMIT = 5_000
_WAIT_FOR_SERVICE_S = 0.2


@contextmanager
def analyse(
    site: Site,
    messages: Iterable[Message | Rejection],
    data_dir: Path,
    method: Method = "joint",
    progress: Progress | None = None,
) -> Iterator[Store]:
    """The results of these messages alone, as of the newest. Only tables are kept in `data_dir`."""
    with TemporaryDirectory(prefix="sagwatch-") as name:
        folder = Path(name)
        journal_messages(site, messages, folder)
        prepared = prepare(site, data_dir, method, progress)
        with Ledger(folder) as ledger:
            history = History(ledger.journal, site.network.id)
            sent = history.extent("event", "reading", "status", "trip", "line_end") or (now_us(), now_us())
            first_us, _ = history.extent("event", "line_end") or sent
            _finish(ledger, site, prepared, Moment(sent[1], found_us=first_us, listening_since_us=sent[1]))
        with Store(folder) as store:
            yield store


def import_messages(
    site: Site, messages: Iterable[Message | Rejection], data_dir: Path, progress: Progress | None = None
) -> Tally:
    """Add messages to the journal, and return once their results are stored."""
    tally = journal_messages(site, messages, data_dir)
    catch_up(site, data_dir, progress)
    return tally


def journal_messages(site: Site, messages: Iterable[Message | Rejection], data_dir: Path) -> Tally:
    tally = Tally()
    remaining = iter(messages)
    with closing(Journal(data_dir)) as journal:
        while batch := list(islice(remaining, _MESSAGES_A_COMMIT)):
            time_us = now_us()
            tally.include(
                journal.append(Received(site.network.id, item, time_us, live=False) for item in batch)
            )
    return tally


def catch_up(site: Site, data_dir: Path, progress: Progress | None = None) -> None:
    """Analyse what the journal holds. Where a running service has this network, wait for it to."""
    with Ledger(data_dir) as ledger:
        upto_seq, since_us = last_seq(ledger.journal, "message"), now_us()
        while True:
            try:
                with network_lock(data_dir, site.network.id).acquire(timeout=_WAIT_FOR_SERVICE_S):
                    return _finish(ledger, site, prepare(site, data_dir, progress=progress), Moment(now_us()))
            except Timeout:
                oldest_us = oldest_unanalysed_us(ledger, site.network.id, upto_seq)
                if oldest_us is None or oldest_us > since_us:
                    return None


def require_analysed(data_dir: Path) -> None:
    """Without its site files, a journal whose results are lost gives only events and readings."""
    with Ledger(data_dir) as ledger:
        if (
            last_seq(ledger.journal, "message")
            and not ledger.results.execute("SELECT 1 FROM network").fetchone()
        ):
            raise InputError(
                f"{data_dir} has a journal but no results: name the site files, to work them out"
            )


def retry_rejected(site: Site, data_dir: Path) -> int:
    """Decode a site's rejected messages again, and return how many messages that gave."""
    with closing(Journal(data_dir)) as journal:
        tally = journal.retry(site.network.id, site.decoder.try_again)
    catch_up(site, data_dir)
    return tally.added.total() + tally.duplicates.total()


def _finish(ledger: Ledger, site: Site, prepared: Prepared, moment: Moment) -> None:
    pipeline = Pipeline(ledger, site)
    pipeline.prepared = prepared
    while pipeline.step(moment):
        pass
