"""A week of one meter's voltage against PRODIST's bands, with its DRP and DRC so far."""

import time
from datetime import date

import numpy as np

from analytics.arrays import Floats
from analytics.events import PHASES
from analytics.instants import MILLISECOND_US, to_iso
from analytics.meter import Meter
from analytics.prodist.limits import limits_of
from analytics.prodist.steady_state import INTERVAL_US, SET_SIZE, in_bands, ten_minute_values
from service.core.store.reading import Store
from service.outputs.console.documents import Document
from service.outputs.console.meter_view import days_to
from service.site.schema import Site

_DAYS = 7
_REUSED_FOR_TIMES_ITS_COST = 20


class WeekViews:
    """A meter that reports each second makes a slow week, so a view is reused for longer the more it cost."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._kept: dict[tuple[str, str, date], tuple[float, Document]] = {}

    def of(self, site: Site, meter: Meter, day: date) -> Document:
        key, now_s = (site.network.id, meter.id, day), time.monotonic()
        kept = {other: entry for other, entry in self._kept.items() if entry[0] > now_s}
        if key not in kept:
            began_s = time.thread_time()
            view = week_view(self._store, site, meter, day)
            cost_s = time.thread_time() - began_s
            kept[key] = (time.monotonic() + _REUSED_FOR_TIMES_ITS_COST * cost_s, view)
        self._kept = kept
        return kept[key][1]


def week_view(store: Store, site: Site, meter: Meter, day: date) -> Document:
    """DRP and DRC are the worst phase's shares of the week's valid values, however few there are yet."""
    week = days_to(site, meter.id, day, _DAYS)
    events = [stored.item for stored in store.events(week)]
    values = ten_minute_values(meter, store.each_reading(week), events)
    limits = limits_of(meter, site.prodist, site.steady_state)
    valid_pu = values.voltage_pu[values.valid & ~np.isnan(values.voltage_pu).all(axis=1)]
    precarious, critical = in_bands(valid_pu, limits.bands)

    def share_pct(flags: Floats) -> float | None:
        return float(100 * np.nansum(flags, axis=0).max() / len(flags)) if len(flags) else None

    first, last = ((edge or 0) // INTERVAL_US for edge in (week.since_us, week.until_us))
    trend_pu = np.full((last - first + 1, len(PHASES)), np.nan)
    trend_pu[values.start_us // INTERVAL_US - first] = values.voltage_pu.round(4)
    return {
        "day": day.isoformat(),
        "start": to_iso(first * INTERVAL_US),
        "step_ms": INTERVAL_US // MILLISECOND_US,
        "voltage_pu": {
            phase: [None if np.isnan(pu) else pu for pu in series.tolist()]
            for phase, series in zip(PHASES, trend_pu.T, strict=True)
            if not np.isnan(series).all()
        },
        "bands": {"adequate_pu": limits.bands.adequate_pu, "precarious_pu": limits.bands.precarious_pu},
        "valid": len(valid_pu),
        "set_size": SET_SIZE,
        "drp": {"value_pct": share_pct(precarious), "limit_pct": limits.of_indicator["drp_pct"]},
        "drc": {"value_pct": share_pct(critical), "limit_pct": limits.of_indicator["drc_pct"]},
    }
