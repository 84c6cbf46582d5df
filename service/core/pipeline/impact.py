"""Keep each meter's daily impact factor, and its alert, in step with its aggregates."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache, lru_cache

from analytics.alerts import Alert
from analytics.instants import day_start, local_day
from analytics.notes import note
from analytics.prodist.impact_factor import LIMIT, POINTS, WINDOW_DAYS, rolling, value_of
from ingest.journal.database import insert_rows
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.moment import Moment
from service.site.schema import Site

_METERS_A_STEP = 200
_DAYS_REMEMBERED = 1024
_REGION_POINTS = "CASE region {} END".format(" ".join(f"WHEN '{key}' THEN {n}" for key, n in POINTS.items()))
_AGGREGATES = (
    "FROM aggregate INDEXED BY aggregate_by_meter "
    "WHERE network = ? AND meter = ? AND start_us >= ? AND start_us < ? AND active"
)


class ImpactFactors:
    """Days are ordinals. A backlog marks them stale many times over, and they are worked out once."""

    def __init__(self, data_folder: DataFolder, site: Site, alerts: AlertBook) -> None:
        self._data_folder = data_folder
        self._db = data_folder.results
        self._network = site.network.id
        self._alerts = alerts
        self._bases = {meter.id: site.prodist.impact_base(meter.nominal_kv) for meter in site.meters}
        self._start_us = cache(lambda day: day_start(date.fromordinal(day), site.zone))
        self._day = lru_cache(_DAYS_REMEMBERED)(
            lambda instant_us: local_day(instant_us, site.zone).toordinal()
        )

    def mark(self, stale: Sequence[tuple[str, int, int, bool]]) -> None:
        """Note each meter's first and last day with a changed aggregate, and whether a live event did it."""
        insert_rows(
            self._db,
            "INSERT INTO stale_days",
            [(self._network, *days) for days in stale],
            "ON CONFLICT DO UPDATE SET first = min(first, excluded.first), last = max(last, excluded.last), "
            "live = max(live, excluded.live)",
        )

    def step(self, moment: Moment) -> int:
        today = self._day(moment.now_us)
        known_day, kept_from_us = self._db.execute(
            "SELECT today, kept_from_us FROM network WHERE id = ?", (self._network,)
        ).fetchone()
        if known_day != today:
            self._turn_day(known_day, today)
        query = "SELECT meter, first, last, live FROM stale_days WHERE network = ? LIMIT ?"
        stale = self._db.execute(query, (self._network, _METERS_A_STEP)).fetchall()
        if not stale:
            return 0
        first_whole_day = self._day(kept_from_us) + WINDOW_DAYS + 1
        with self._data_folder.transaction():
            for meter, first, last, live in stale:
                if meter in self._bases:
                    self._revise(meter, max(first, first_whole_day), last + WINDOW_DAYS, today, live)
            self._db.execute(
                "DELETE FROM stale_days WHERE network = ? AND meter <= ?", (self._network, stale[-1][0])
            )
        return len(stale)

    def _turn_day(self, known_day: int, today: int) -> None:
        with self._data_folder.transaction():
            if known_day:
                self.mark(
                    [(meter, min(known_day, today), max(known_day, today), True) for meter in self._bases]
                )
            self._db.execute("UPDATE network SET today = ? WHERE id = ?", (today, self._network))

    def _revise(self, meter: str, first: int, last: int, today: int, live: bool) -> None:
        values = self._values(meter, first, min(last, today))
        stored = dict(
            self._db.execute(
                "SELECT start_us, value FROM impact_factor "
                "WHERE network = ? AND meter = ? AND start_us >= ? AND start_us < ? AND active",
                (self._network, meter, self._start_us(first - 1), self._start_us(last + 1)),
            )
        )
        day_before = stored.pop(self._start_us(first - 1), 0.0)
        key = (self._network, meter)
        rows = [(*key, start_us, 0.0, 0) for start_us in stored if start_us not in values]
        rows += [
            (*key, start_us, value, 1) for start_us, value in values.items() if stored.get(start_us) != value
        ]
        insert_rows(self._db, "REPLACE INTO impact_factor (network, meter, start_us, value, active)", rows)
        over = [value > LIMIT for value in (*values.values(), *stored.values())]
        inside_a_run = day_before > LIMIT and all(over) and values.keys() == stored.keys()
        if any(over) and not inside_a_run:
            self._revise_alerts(meter, first, today, live)

    def _values(self, meter: str, first: int, last: int) -> dict[int, float]:
        """By the start of each day."""
        if (base := self._bases[meter]) is None:
            return {}
        points_by_day = self._db.execute(
            f"SELECT day, sum({_REGION_POINTS}) {_AGGREGATES} GROUP BY day",
            (self._network, meter, self._start_us(first - WINDOW_DAYS), self._start_us(last + 1)),
        )
        days = rolling(dict(points_by_day), first, last)
        return {self._start_us(day): value_of(points, base) for day, points in days}

    def _revise_alerts(self, meter: str, first: int, today: int, live: bool) -> None:
        """There is one alert for each run of days over the limit. The run before `first` may reach it."""
        cause = f"impact {meter}"
        earlier_us = self._alerts.last_start_us(cause, self._start_us(first))
        since_us = self._start_us(first if earlier_us is None else self._day(earlier_us))
        wanted = [
            alert
            for first_day, last_day in self._runs(meter, since_us)
            if (alert := self._alert(meter, first_day, active=last_day >= today))
        ]
        self._alerts.settle(cause, wanted, live, since_us)

    def _runs(self, meter: str, since_us: int) -> Iterator[tuple[int, int]]:
        starts = self._db.execute(
            "SELECT start_us FROM impact_factor "
            "WHERE network = ? AND meter = ? AND start_us >= ? AND value > ?",
            (self._network, meter, since_us, LIMIT),
        )
        days = {self._day(start_us) for (start_us,) in starts}
        firsts = sorted(day for day in days if day - 1 not in days)
        return zip(firsts, sorted(day for day in days if day + 1 not in days), strict=True)

    def _alert(self, meter: str, day: int, active: bool) -> Alert | None:
        """It starts with the aggregate that took the day's value past the limit."""
        window = (self._start_us(day - WINDOW_DAYS + 1), self._start_us(day + 1))
        query = f"SELECT start_us, region {_AGGREGATES} ORDER BY start_us, kind"
        base = self._bases[meter]
        points = 0
        for start_us, region in self._db.execute(query, (self._network, meter, *window)):
            points += POINTS[region]
            if base is not None and (value := value_of(points, base)) > LIMIT:
                name = f"{self._network}-impact-{meter}-{date.fromordinal(day):%Y%m%d}"
                message = note(
                    "impact_factor_passed",
                    meter=meter,
                    days=WINDOW_DAYS,
                    limit=LIMIT,
                    value=round(value, 3),
                    start_us=start_us,
                )
                return Alert(name, self._network, "impact_factor", start_us, meter, message, active)
        return None
