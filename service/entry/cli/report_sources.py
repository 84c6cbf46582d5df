"""Where a report's data comes from: the journal, or files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from analytics.errors import InputError
from ingest.clock import now_us
from ingest.files.options import FileOptions
from ingest.files.reading import read_files
from service.core.pipeline.batch import analyse
from service.core.store.reading import Store
from service.core.store.records import Selection
from service.entry.printing.file_totals import FileTotals
from service.entry.printing.terminal import progress, remark
from service.site.schema import Site

_REJECTIONS_SHOWN = 5


@contextmanager
def open_store(site: Site, files: Sequence[Path], options: FileOptions, data_dir: Path) -> Iterator[Store]:
    if not files:
        with Store(data_dir) as store:
            _require_network(store, site, data_dir)
            yield store
        return
    totals = FileTotals()
    messages = totals.counting(read_files(files, site.decoder, options, now_us()))
    with progress("Analysing") as advance, analyse(site, messages, data_dir, progress=advance) as store:
        for rejected in store.rejected(Selection(site.network.id, limit=_REJECTIONS_SHOWN)):
            remark(f"{rejected.source}: {rejected.reason}")
        if count := store.count("rejected", Selection(site.network.id)):
            remark(f"left out of the report: {count} rejected; `sagwatch replay` lists them")
        totals.say_if_all_rejected()
        yield store


def _require_network(store: Store, site: Site, data_dir: Path) -> None:
    stored = [network.id for network in store.networks()]
    if site.network.id not in stored:
        raise InputError(
            f'{data_dir} has no network "{site.network.id}" (it has: {", ".join(stored) or "none"}): '
            "give the --data-dir that `sagwatch serve` or `sagwatch import` used for this site"
        )
