"""PRODIST's aggregates and impact factors."""

from datetime import date, timedelta
from typing import TYPE_CHECKING

from analytics.instants import day_start
from analytics.prodist.aggregation import Aggregate
from analytics.prodist.impact_factor import WINDOW_DAYS, ImpactFactor, impact_factor
from service.core.store.connections import Connections
from service.core.store.records import (
    ImpactDay,
    Selection,
    Stored,
)

if TYPE_CHECKING:
    from service.site.schema import Site


class Scores(Connections):
    def aggregates(self, selection: Selection) -> list[Stored[Aggregate]]:
        return [Stored(row[0], Aggregate(*row[1:])) for row in self._list("aggregates", selection)]

    def impact_factor(self, site: "Site", meter_id: str, day: date) -> ImpactFactor:
        return self._impact_factors(site, day, meter_id)[0]

    def impact_factors(self, site: "Site", day: date) -> list[ImpactFactor]:
        return self._impact_factors(site, day, None)

    def _impact_factors(self, site: "Site", day: date, only: str | None) -> list[ImpactFactor]:
        since_us, until_us = (day_start(day + timedelta(days), site.zone) for days in (1 - WINDOW_DAYS, 1))
        query = (
            "SELECT coalesce(group_concat(region, ''), '') FROM aggregate "
            "WHERE network = ? AND meter = ? AND start_us >= ? AND start_us < ? AND active"
        )
        return [
            impact_factor(
                meter,
                day,
                self._from_results(query, site.network.id, meter.id, since_us, until_us)[0][0],
                site.prodist,
            )
            for meter in site.meters
            if only in (None, meter.id)
        ]

    def impact_history(self, selection: Selection) -> list[ImpactDay]:
        return [ImpactDay(*row) for row in self._list("impact_history", selection)]
