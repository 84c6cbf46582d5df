"""What fault indicators and smart meters say. Any of their reports may be missing, late or wrong."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, ndtr

from analytics.arrays import Floats, Indices
from analytics.faults.tables import FaultTables
from analytics.location import uncertainty as u
from analytics.location.incidents import Incident
from analytics.location.layout import layout_of

_LOG_FLAG_ODDS = math.log((1 - u.INDICATOR_MISSES) / u.INDICATOR_FALSE)
_LEAST_GASP_LIKELIHOOD = 1e-5  # of the best device's: the gasps may all belong to another outage


@dataclass(frozen=True, slots=True)
class Indicators:
    """The fault indicators on radial lines. In a loop current may pass either way, so those are left out."""

    first: Indices
    last: Indices
    """The places that each one feeds."""
    pickup_a: Floats
    flagged: Floats

    @classmethod
    def of(cls, tables: FaultTables, incident: Incident) -> "Indicators":
        layout, tree = layout_of(tables), tables.network.supply_tree
        flagged = {indication.indicator for indication in incident.indications}
        lines = ((one, layout.line_index.get(one.line, -1)) for one in tables.indicators)
        usable = [
            (one, line) for one, line in lines if layout.line_place[line] >= 0 and not tree.in_loop[line]
        ]
        first = layout.line_place[[line for _, line in usable]]
        pickup_a = np.array([one.pickup_a for one, _ in usable])
        return cls(
            first, tree.last[first], pickup_a, np.array([float(one.id in flagged) for one, _ in usable])
        )

    def log_ceiling(self, places: Indices) -> Floats:
        """The most that `log_likelihood` can be for a fault at each place, whatever its current."""
        log_odds = np.zeros(len(places))
        for first, last in zip(self.first[self.flagged > 0], self.last[self.flagged > 0], strict=True):
            log_odds += _LOG_FLAG_ODDS * ((places >= first) & (places <= last))
        return log_odds

    def log_likelihood(self, places: Indices, fault_a: Floats) -> Floats:
        """Of the flags and the silences for each fault, over their likelihood with no fault at all."""
        fault, passed = np.nonzero((places[:, None] >= self.first) & (places[:, None] <= self.last))
        picks_up = ndtr(np.log((fault_a[fault] + 1) / self.pickup_a[passed]) / u.INDICATOR_PICKUP + 0.5)
        flags = u.INDICATOR_FALSE + (1 - u.INDICATOR_MISSES - u.INDICATOR_FALSE) * picks_up
        odds = np.where(
            self.flagged[passed], flags / u.INDICATOR_FALSE, (1 - flags) / (1 - u.INDICATOR_FALSE)
        )
        log_odds = np.bincount(fault, np.log(odds), len(places)).astype(np.float64)
        if self.flagged.any():
            return log_odds
        return np.log(u.NOT_YET_DELIVERED + (1 - u.NOT_YET_DELIVERED) * np.exp(log_odds))


@dataclass(frozen=True, slots=True)
class LastGasps:
    """The likelihood of the last gasps, relative to the greatest that any outage gives them."""

    by_device: Floats
    unlisted: Floats
    """(lines + 1,) for a fault that no listed device clears."""
    count: int

    @classmethod
    def of(cls, tables: FaultTables, incident: Incident) -> "LastGasps":
        layout, tree = layout_of(tables), tables.network.supply_tree
        heard = _gasping_places(tables, incident)
        everyone = [int(place) for places in heard.values() for place in places]
        # Whatever opened, if it is not listed, fed at least the smallest branch that holds all the gasps.
        smallest = tree.smallest_branch(everyone) if everyone else -1
        first = np.append(layout.line_place[layout.device_line], smallest)
        last = np.where(first >= 0, tree.last[first], -2)
        log_likelihood = np.zeros(len(first))
        for feed in tables.outage_feeds:
            places = heard[feed.id]
            gasps, meters = (
                np.searchsorted(some, last, side="right") - np.searchsorted(some, first).clip(0, None)
                for some in (places, layout.smart_meters[feed.id])
            )
            log_likelihood += _log_delivery(feed.delivery, gasps, np.maximum(meters, gasps), len(places))
        likelihood = np.maximum(np.exp(log_likelihood - log_likelihood.max()), _LEAST_GASP_LIKELIHOOD)
        by_device = np.where(tree.in_loop[layout.device_line], likelihood[-1], likelihood[:-1])
        within = (layout.line_place >= smallest) & (layout.line_place <= last[-1])
        unlisted = likelihood[-1] * np.where(
            within | (smallest < 0), 1.0, u.WRONG_METER ** min(len(everyone), 2)
        )
        return cls(by_device, unlisted, len(everyone))


def _gasping_places(tables: FaultTables, incident: Incident) -> dict[str, Indices]:
    """By feed, sorted. A meter that reports its supply back had lost it, though its last gasp never came."""
    load_bus, number = layout_of(tables).load_bus, tables.network.supply_tree.number
    heard: dict[str, dict[tuple[str | None, str | None], int]] = {feed.id: {} for feed in tables.outage_feeds}
    for report in incident.supply_reports:
        bus = report.bus or load_bus.get(report.load or "", "")
        if report.feed in heard and bus in number:
            heard[report.feed][report.load, report.bus] = number[bus]
    return {feed: np.array(sorted(places.values()), dtype=np.int64) for feed, places in heard.items()}


def _log_delivery(delivery: float, gasps: Indices, meters: Indices, heard: int) -> Floats:
    """Of these `gasps` from an outage's `meters`, whose delivery has a beta law, and of the other gasps."""
    arrive = u.DELIVERY_WEIGHT * min(delivery, 0.95)
    lost = u.DELIVERY_WEIGHT - arrive
    log_inside = betaln(arrive + gasps, lost + meters - gasps) - betaln(arrive, lost)
    if not heard:
        return np.asarray(np.log(u.NOT_YET_DELIVERED + (1 - u.NOT_YET_DELIVERED) * np.exp(log_inside)))
    return np.asarray(log_inside + (heard - gasps) * math.log(u.STRAY_GASP))
