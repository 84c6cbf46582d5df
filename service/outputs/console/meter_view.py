"""One meter's 30 days, as its page draws them."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta

from analytics.instants import day_start, local_day
from analytics.prodist.aggregation import Aggregate
from analytics.prodist.impact_factor import WINDOW_DAYS
from analytics.prodist.regions import DURATION_EDGES_MS, REGIONS, SAG_EDGES_PU
from analytics.prodist.rules import ProdistRules
from analytics.sarfi import sarfi
from analytics.tolerance_curves import ITIC, SEMI_F47, outline
from service.core.store.reading import Store
from service.core.store.records import Selection
from service.outputs.console.documents import Document
from service.outputs.documents import aggregate_document
from service.site.schema import Site

_PLOTTED_MS = (10.0, DURATION_EDGES_MS[-1])
_HISTORY_DAYS = 90
_ANY_SWELL_PU = 1.2


def meter_view(store: Store, site: Site, meter: str, day: date) -> Document:
    aggregates = [stored.item for stored in store.aggregates(days_to(site, meter, day, WINDOW_DAYS))]
    return {
        "day": day.isoformat(),
        "impact_factor": store.impact_factor(site, meter, day).value,
        "history": _history(store, site, meter, day),
        "aggregates": [
            {
                **aggregate_document(each),
                "outside_itic": bool(ITIC.trips(each.voltage_pu, each.duration_ms)),
                "outside_semi_f47": bool(SEMI_F47.trips(each.voltage_pu, each.duration_ms)),
            }
            for each in aggregates
        ],
        "curves": {
            "itic_lower": outline(ITIC.lower, *_PLOTTED_MS),
            "itic_upper": outline(ITIC.upper, *_PLOTTED_MS),
            "semi_f47": outline(SEMI_F47.lower, *_PLOTTED_MS),
        },
        "sarfi": list(sarfi(aggregates).items()),
        "grid": _grid(aggregates, site.prodist),
    }


def days_to(site: Site, meter: str, last: date, days: int) -> Selection:
    since_us, until_us = (day_start(last + timedelta(step), site.zone) for step in (1 - days, 1))
    return Selection(site.network.id, meter, since_us=since_us, until_us=until_us)


def _history(store: Store, site: Site, meter: str, last: date) -> list[Document]:
    """The store has no row for a day whose 30 days hold no event."""
    rows = store.impact_history(days_to(site, meter, last, _HISTORY_DAYS))
    values = {local_day(row.start_us, site.zone): row.value for row in rows}
    days = (last - timedelta(back) for back in reversed(range(_HISTORY_DAYS)))
    return [{"day": day.isoformat(), "value": values.get(day, 0.0)} for day in days]


def _grid(aggregates: Sequence[Aggregate], rules: ProdistRules) -> Document:
    """A cell is known by its upper edges, which belong to it. Swells are the top row."""
    cells = Counter(
        (
            next((edge for edge in SAG_EDGES_PU if each.voltage_pu <= edge), _ANY_SWELL_PU),
            next((edge for edge in DURATION_EDGES_MS if each.duration_ms <= edge), DURATION_EDGES_MS[-1]),
        )
        for each in aggregates
    )
    regions = Counter(each.region for each in aggregates)
    return {
        "durations_ms": DURATION_EDGES_MS,
        "rows": [
            {
                "voltage_pu": None if pu == _ANY_SWELL_PU else pu,
                "cells": [
                    {"region": rules.region(pu, ms), "count": cells[pu, ms]} for ms in DURATION_EDGES_MS
                ],
            }
            for pu in (_ANY_SWELL_PU, *reversed(SAG_EDGES_PU))
        ],
        "regions": [
            {"name": name, "weight": rules.weights[name], "count": regions[name]} for name in REGIONS
        ],
    }
