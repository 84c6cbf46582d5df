"""The networks that this service watches, and what is worked out once for each."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from threading import Lock

from fastapi import HTTPException

from analytics.network_map import NetworkMap
from analytics.trv.study import Study
from ingest.meters.messages import quoted
from service.site.schema import Site


class WatchedNetwork:
    """Its map and study wait for their first use, so that the console adds nothing to start-up."""

    def __init__(self, site: Site, data_dir: Path) -> None:
        self.id = site.network.id
        self.site = site
        self._data_dir = data_dir
        self._solving = Lock()

    @cached_property
    def map(self) -> NetworkMap | None:
        from precompute.network.reading import read_map

        model = self.site.network.model
        with self._solving:
            return None if model is None else read_map(model)

    @cached_property
    def study(self) -> Study:
        from service.site.trv_studies import open_study

        with self._solving:
            return open_study(self.site, self._data_dir)

    @property
    def timezone(self) -> str:
        return str(self.site.zone)


class WatchedNetworks:
    def __init__(self, sites: Sequence[Site], data_dir: Path) -> None:
        """A running service replaces the items of `sites` as revisions come."""
        self._sites, self._data_dir = sites, data_dir
        self._watched: dict[str, WatchedNetwork] = {}

    @property
    def all(self) -> list[WatchedNetwork]:
        for site in list(self._sites):
            if (known := self._watched.get(site.network.id)) is None or known.site is not site:
                self._watched[site.network.id] = WatchedNetwork(site, self._data_dir)
        return list(self._watched.values())

    def named(self, name: str) -> WatchedNetwork:
        for network in self.all:
            if network.id == name:
                return network
        raise not_found("network", name)


def not_found(what: str, name: str) -> HTTPException:
    return HTTPException(404, f"there is no {what} {quoted(name)}")
