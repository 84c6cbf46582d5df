"""Notice when a site file or its model has changed, and load it again."""

import logging
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from analytics.errors import InputError
from service.site.loading import load_site, load_sites
from service.site.schema import Site

logger = logging.getLogger(__name__)

_RETRY_BROKEN_S = 10.0
"""The cure may lie in a file that the last good revision did not read."""

_Stamps = dict[Path, tuple[int, int, int] | None]


class SiteFiles:
    """They are polled, since a network share gives no notice of a change."""

    def __init__(self, paths: Sequence[Path], adapt: Callable[[Site], Site] = lambda site: site) -> None:
        self._adapt = adapt
        self._loaded = {path: _stamps([path]) for path in paths}
        self.sites = dict(zip(paths, map(adapt, load_sites(paths)), strict=True))
        """The last good one of each file."""
        self.problems: dict[Path, str] = {}
        for path, site in self.sites.items():
            self._loaded[path] |= _stamps(_model_files(site))
        self._last_seen = dict(self._loaded)
        self._retry_s = 0.0

    def poll(self, take_up: Callable[[Site], None]) -> None:
        """Calls `take_up` with each changed site, which it may refuse by raising `InputError`."""
        retry = time.monotonic() >= self._retry_s
        for path, loaded in self._loaded.items():
            stamps = _stamps(list(loaded))
            # A file that is still being saved has changed since the last look.
            at_rest, self._last_seen[path] = stamps == self._last_seen[path], stamps
            if at_rest and (stamps != loaded or (retry and path in self.problems)):
                self._load_again(path, stamps, take_up)

    def _load_again(self, path: Path, stamps: _Stamps, take_up: Callable[[Site], None]) -> None:
        network = self.sites[path].network.id
        try:
            site = self._adapt(load_site(path, check_model=True))
            if site.network.id != network:
                raise InputError(f'{path}: network.id was "{network}", and another id needs a restart')
            if others := [other for other in self.sites if other != path and other not in self.problems]:
                load_sites([*others, path])  # Sites that are served together must share no topic.
            stamps = {file: stamps.get(file) for file in (path, *_model_files(site))}
            take_up(site)
        except InputError as error:
            problem = f'"{network}" keeps its last good revision: {error.problems[0]}'
            if problem != self.problems.get(path):
                logger.error("%s", "; ".join([problem, *error.problems[1:20]]))
            self.problems[path], self._retry_s = problem, time.monotonic() + _RETRY_BROKEN_S
        else:
            self.sites[path] = site
            self.problems.pop(path, None)
        self._loaded[path] = stamps


def _model_files(site: Site) -> list[Path]:
    if site.network.model is None:
        return []
    from precompute.network.packing import model_files

    return model_files(site.network.model)


def _stamps(files: Sequence[Path]) -> _Stamps:
    return {file: _stamp(file) for file in files}


def _stamp(file: Path) -> tuple[int, int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size
