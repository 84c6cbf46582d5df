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
        self.all = [WatchedNetwork(site, data_dir) for site in sites]

    def named(self, name: str) -> WatchedNetwork:
        for network in self.all:
            if network.id == name:
                return network
        raise not_found("network", name)


def not_found(what: str, name: str) -> HTTPException:
    return HTTPException(404, f"there is no {what} {quoted(name)}")
