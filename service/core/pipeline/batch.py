"""Run the pipeline over messages from files, until it has nothing left to do."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import Timeout

from analytics.errors import InputError
from analytics.location.results import Method
from ingest.clock import now_us
from ingest.journal.database import last_seq, open_database
from ingest.journal.history import History
from ingest.journal.revisions import revised_networks
from ingest.journal.schema import JOURNAL
from ingest.journal.writing import Journal, Received, Tally
from ingest.kinds.registry import KINDS
from ingest.meters.messages import Message, Rejection
from service.core.pipeline.data_folder import DataFolder, network_lock, serve_lock
from service.core.pipeline.moment import Moment
from service.core.pipeline.pipeline import Pipeline
from service.core.pipeline.preparation import Prepare, prepare_at_once
from service.core.pipeline.progress import oldest_unanalysed_us
from service.core.store.damage import repair
from service.core.store.reading import Store
from service.site.revisions import naming_own_model, record_revision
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
        with DataFolder(folder) as data_folder, _errors_naming_the_model_of(site):
            history = History(data_folder.journal, site.network.id)
            sent = history.extent(*(kind.name for kind in KINDS)) or (now_us(), now_us())
            first_us, _ = history.extent("event", "line_end") or sent
            moment = Moment(sent[1], found_us=first_us, listening_since_us=sent[1])
            _finish(data_folder, site.network.id, prepare_at_once(data_dir, method, progress), moment)
        with Store(folder) as store:
            yield store


def import_messages(
    site: Site, messages: Iterable[Message | Rejection], data_dir: Path, progress: Progress | None = None
) -> Tally:
    """Add messages to the journal, and return once their results are stored."""
    tally = journal_messages(site, messages, data_dir)
    with _errors_naming_the_model_of(site):
        catch_up(site.network.id, data_dir, progress)
    return tally


def journal_messages(site: Site, messages: Iterable[Message | Rejection], data_dir: Path) -> Tally:
    """In time order, so that each fault is judged with what was learned from those before it."""
    tally, network, offset_us = Tally(), site.network.id, site.decoder.offset_us
    remaining = iter(sorted(messages, key=_time_us))
    with closing(Journal(data_dir)) as journal:
        take_up(site, data_dir)
        while batch := list(islice(remaining, _MESSAGES_A_COMMIT)):
            time_us = now_us()
            tally.include(
                journal.append(
                    Received(network, item, time_us, live=False, offset_us=offset_us(item)) for item in batch
                )
            )
    return tally


def take_up(site: Site, data_dir: Path) -> None:
    """Make the site its network's revision, unless a running service follows that network's files itself."""
    with (
        closing(open_database(data_dir, JOURNAL)) as journal,
        suppress(Timeout),
        network_lock(data_dir, site.network.id).acquire(timeout=0),
    ):
        record_revision(journal, site, now_us())


def catch_up(network: str, data_dir: Path, progress: Progress | None = None) -> None:
    """Analyse what the journal holds. Where a running service has this network, wait for it to."""
    _repair_unless_served(data_dir)
    with DataFolder(data_dir) as data_folder:
        upto_seq, since_us = last_seq(data_folder.journal, "message"), now_us()
        while True:
            try:
                with network_lock(data_dir, network).acquire(timeout=_WAIT_FOR_SERVICE_S):
                    return _finish(
                        data_folder, network, prepare_at_once(data_dir, progress=progress), Moment(now_us())
                    )
            except Timeout:
                oldest_us = oldest_unanalysed_us(data_folder, network, upto_seq)
                if oldest_us is None or oldest_us > since_us:
                    return None


def journalled_networks(data_dir: Path) -> list[str]:
    """Those whose results can be worked out with no site file. The first release journalled no revisions."""
    _repair_unless_served(data_dir)
    with DataFolder(data_dir) as data_folder:
        networks = revised_networks(data_folder.journal)
        has_results = data_folder.results.execute("SELECT 1 FROM network").fetchone()
        if not networks and not has_results and last_seq(data_folder.journal, "message"):
            raise InputError(
                f"{data_dir} has a journal but no results: name the site files, to work them out"
            )
        return networks


def retry_rejected(site: Site, data_dir: Path) -> int:
    """Decode a site's rejected messages again, and return how many messages that gave."""
    with closing(Journal(data_dir)) as journal:
        take_up(site, data_dir)
        tally = journal.retry(site.network.id, site.decoder, now_us())
    catch_up(site.network.id, data_dir)
    return tally.added.total() + tally.duplicates.total()


def _repair_unless_served(data_dir: Path) -> None:
    with suppress(Timeout), serve_lock(data_dir).acquire(timeout=0):
        repair(data_dir)


@contextmanager
def _errors_naming_the_model_of(site: Site) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise naming_own_model(error, site) from None


def _time_us(item: Message | Rejection) -> int:
    return getattr(item, "start_us", None) or getattr(item, "time_us", 0)


def _finish(data_folder: DataFolder, network: str, prepare: Prepare, moment: Moment) -> None:
    pipeline = Pipeline(data_folder, network, prepare)
    while pipeline.step(moment):
        if pipeline.prepared is not None and pipeline.prepared.failure is not None:
            raise pipeline.prepared.failure
