"""Keep a network's PRODIST aggregates in step with its events.

Excursions aggregate together only through a chain in which each starts within the reach of an earlier
one. So a new event revises its own chain, from the last window that opened before it, and nothing else.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from datetime import date
from functools import lru_cache, partial
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from analytics.frozen import frozen
from analytics.instants import DAY_US, MINUTE_US, local_day
from analytics.prodist.aggregation import (
    LONG_US,
    METHOD_VERSION,
    Aggregate,
    Excursion,
    Kind,
    aggregate_stream,
    excursions,
)
from analytics.prodist.chatter import Tail, shortened
from analytics.spans import ALL_TIME, Span
from ingest.journal.database import insert_rows
from ingest.journal.history import History
from service.core.pipeline.data_folder import DataFolder, digest, journal_cursor
from service.core.pipeline.impact import ImpactFactors
from service.core.store.rows import AGGREGATE_COLUMNS
from service.site.schema import Site

MESSAGES_A_STEP = 5_000
_METERS_RESCORED_A_STEP = 50
_CHATTER_EXCURSIONS = 32
"""A chain of more is kept in memory, shortened, so that the next event does not read it all again."""
_QUARTER_HOUR_US = 15 * MINUTE_US
"""Every time zone's days begin on one."""
_KINDS: tuple[Kind, ...] = ("sag", "swell")
_EVERY_DAY = (date(1999, 1, 1).toordinal(), date(2999, 1, 1).toordinal())

_aggregate_cells = attrgetter(*(field.name for field in fields(Aggregate)))


@frozen
class _Chain:
    meter: str
    kind: Kind
    span: Span
    stream: list[Excursion]
    """It may begin before the span, with excursions that only show which phases are in a long event."""


class _Retired(NamedTuple):
    """A stored aggregate that the events no longer give."""

    aggregate: Aggregate
    day: int


_Row: TypeAlias = Aggregate | _Retired


class Scoring:
    def __init__(self, data_folder: DataFolder, site: Site, impact: ImpactFactors) -> None:
        self._data_folder = data_folder
        self._rules, self._frequency_hz = site.prodist, site.network.frequency_hz
        self._network = site.network.id
        self._impact = impact
        self._history = History(data_folder.journal, self._network)
        self._cursor = journal_cursor("scoring", self._network)
        rules = digest(METHOD_VERSION, site.prodist.model_dump_json(), site.network.frequency_hz, site.zone)
        bases = {meter.id: digest(rules, site.prodist.impact_base(meter.nominal_kv)) for meter in site.meters}
        stored = data_folder.bases(self._network, "scoring")
        self._outdated = [(meter, basis) for meter, basis in bases.items() if stored.get(meter) != basis]
        self._tails: dict[tuple[str, Kind], Tail] = {}
        scored_reach_us = self._history.last_reach_us()
        self._reach_us: dict[str, int] = defaultdict(lambda: scored_reach_us)
        """By meter. No scored event bears on what starts after this."""
        self._day_of_quarter = lru_cache(maxsize=4096)(
            lambda quarter: local_day(quarter * _QUARTER_HOUR_US, site.zone).toordinal()
        )

    def step(self) -> tuple[int, int]:
        """Do some of what is waiting. Returns how many messages it read, and how many were its events."""
        done_seq = self._data_folder.cursor(self._cursor)
        if self._outdated:
            self._rescore(done_seq)
        if self._outdated:
            return MESSAGES_A_STEP, 0
        upto_seq = min(self._history.last_seq(), done_seq + MESSAGES_A_STEP)
        if upto_seq == done_seq:
            return 0, 0
        for meter in self._history.retimed_meters(done_seq, upto_seq):
            self._score_again(meter, done_seq)
        events, live_meters = self._history.new_events(done_seq, upto_seq)
        rows: list[_Row] = []
        doubtful: list[_Chain] = []
        reached_us: list[tuple[str, int]] = []
        for (meter, kind), stream in excursions(events).items():
            if (meter, kind) in self._tails and (
                changed := self._extend_tail(meter, kind, stream)
            ) is not None:
                rows += changed
                reached_us.append((meter, max(one.reach_us for one in stream)))
                continue
            reach_us = self._reach_us[meter]
            for span, linked in _chains(stream):
                if span[0] > reach_us:
                    rows += self._aggregates(meter, kind, linked, span[0])
                else:
                    doubtful.append(_Chain(meter, kind, span, linked))
            reached_us.append((meter, span[1]))
        joining = self._history.reached([(chain.meter, *chain.span) for chain in doubtful], done_seq)
        for at, chain in enumerate(doubtful):
            if at not in joining:
                rows += self._aggregates(chain.meter, chain.kind, chain.stream, chain.span[0])
        rows += self._revised([doubtful[at] for at in sorted(joining)], upto_seq)
        for meter, reach_us in reached_us:
            self._reach_us[meter] = max(self._reach_us[meter], reach_us)
        tails, self._tails = self._tails, {}  # They hold only if the rows are stored.
        with self._data_folder.transaction():
            self._write(rows, live_meters)
            self._data_folder.advance(self._cursor, upto_seq)
        self._tails = tails
        return upto_seq - done_seq, len(events)

    def _extend_tail(self, meter: str, kind: Kind, new: list[Excursion]) -> list[_Row] | None:
        """None where the new excursions come too late for the tail, which is then forgotten."""
        tail = self._tails.pop((meter, kind))
        if new[0].start_us <= tail.open_from_us:
            return None
        chain = _Chain(meter, kind, (tail.since_us, ALL_TIME[1]), sorted(tail.stream + new))
        if tail.stream and new[0].start_us <= max(one.reach_us for one in tail.stream):
            self._keep_tail(meter, kind, tail._replace(stream=chain.stream))
        return self._changes(chain)

    def _keep_tail(self, meter: str, kind: Kind, tail: Tail) -> None:
        if len(tail.stream) > _CHATTER_EXCURSIONS:
            tail = shortened(tail, kind, self._rules, partial(self._aggregates, meter, kind))
        self._tails[meter, kind] = tail

    def _rescore(self, done_seq: int) -> None:
        """The site file or the method has changed since these meters were scored, if they ever were."""
        if not done_seq:
            with self._data_folder.transaction():
                for meter, basis in self._outdated:
                    self._data_folder.set_basis(self._network, "scoring", meter, basis)
            self._outdated.clear()
        for meter, basis in reversed(self._outdated[-_METERS_RESCORED_A_STEP:]):
            self._score_again(meter, done_seq)
            with self._data_folder.transaction():
                self._data_folder.set_basis(self._network, "scoring", meter, basis)
            self._outdated.pop()

    def _score_again(self, meter: str, done_seq: int) -> None:
        self._tails.clear()
        streams = excursions(self._history.events_reaching(meter, ALL_TIME, done_seq))
        chains = [_Chain(meter, kind, ALL_TIME, streams.get((meter, kind), [])) for kind in _KINDS]
        rows = [row for chain in chains for row in self._changes(chain)]
        with self._data_folder.transaction():
            self._write(rows, set())
            self._impact.mark([(meter, *_EVERY_DAY, False)])

    def _revised(self, chains: list[_Chain], upto_seq: int) -> list[_Row]:
        """`chains` hold only the new excursions, in time order for each meter and kind."""
        rows: list[_Row] = []
        covered_us: dict[tuple[str, Kind], int] = {}
        for chain in chains:
            if chain.span[0] > covered_us.get((chain.meter, chain.kind), ALL_TIME[0]):
                whole = self._with_history(chain, upto_seq)
                covered_us[chain.meter, chain.kind] = whole.span[1]
                rows += self._changes(whole)
                if len(whole.stream) > _CHATTER_EXCURSIONS and not self._history.has_event_after(
                    chain.meter, whole.span[1]
                ):
                    self._keep_tail(chain.meter, chain.kind, Tail(whole.span[0], whole.span[0], whole.stream))
        return rows

    def _with_history(self, chain: _Chain, upto_seq: int) -> _Chain:
        """The chain with every journalled excursion that can bear on its aggregates."""
        meter, kind, (since_us, until_us) = chain.meter, chain.kind, chain.span
        opened_us = self._last_window_before(meter, kind, since_us)
        found: set[Excursion] = set()
        unread = [chain.span]
        while unread:
            events = self._history.events_reaching(meter, unread.pop(), upto_seq)
            near = [one for one in excursions(events).get((meter, kind), ()) if one.reach_us >= since_us]
            found.update(near)
            earliest_us = max(opened_us, min((one.start_us for one in near), default=since_us))
            if earliest_us < since_us:
                unread.append((earliest_us, since_us))
                since_us = earliest_us
            latest_us = max((one.reach_us for one in near), default=until_us)
            if latest_us > until_us:
                unread.append((until_us, latest_us))
                until_us = latest_us
        if since_us == opened_us:
            # That window may have opened during a long event on another phase.
            earlier = self._history.events_reaching(meter, (since_us - LONG_US, since_us), upto_seq)
            found.update(excursions(earlier).get((meter, kind), ()))
        return _Chain(meter, kind, (since_us, until_us), sorted(found))

    def _last_window_before(self, meter: str, kind: Kind, instant_us: int) -> int:
        """Where the last earlier window opened. Later events cannot change the aggregates before it."""
        row = self._data_folder.results.execute(
            "SELECT start_us FROM aggregate INDEXED BY aggregate_by_meter WHERE network = ? AND meter = ? "
            "AND start_us < ? AND start_us >= ? AND kind = ? AND active ORDER BY start_us DESC LIMIT 1",
            (self._network, meter, instant_us, instant_us - DAY_US, kind),
        ).fetchone()
        return int(row[0]) if row else ALL_TIME[0]

    def _aggregates(self, meter: str, kind: Kind, stream: list[Excursion], since_us: int) -> list[Aggregate]:
        return aggregate_stream(meter, kind, stream, self._rules, self._frequency_hz, since_us)

    def _changes(self, chain: _Chain) -> list[_Row]:
        cells = self._data_folder.results.execute(
            f"SELECT {AGGREGATE_COLUMNS}, day FROM aggregate INDEXED BY aggregate_by_meter "
            "WHERE network = ? AND meter = ? AND start_us BETWEEN ? AND ? AND kind = ? AND active",
            (self._network, chain.meter, *chain.span, chain.kind),
        )
        stored = {row[1]: (Aggregate(*row[:-1]), row[-1]) for row in cells}
        changed: list[_Row] = [
            one
            for one in self._aggregates(chain.meter, chain.kind, chain.stream, chain.span[0])
            if stored.pop(one.start_us, None) != (one, self._day_of_quarter(one.start_us // _QUARTER_HOUR_US))
        ]
        return changed + [_Retired(*row) for row in stored.values()]

    def _write(self, rows: list[_Row], live_meters: set[str]) -> None:
        cells = []
        days: dict[str, list[int]] = defaultdict(list)
        for row in rows:
            if isinstance(row, Aggregate):
                one, day, active = row, self._day_of_quarter(row.start_us // _QUARTER_HOUR_US), 1
            else:
                one, day, active = row.aggregate, row.day, 0
            cells.append((self._network, day, active, *_aggregate_cells(one)))
            days[one.meter].append(day)
        head = f"REPLACE INTO aggregate (network, day, active, {AGGREGATE_COLUMNS})"
        insert_rows(self._data_folder.results, head, cells)
        self._impact.mark([(meter, min(own), max(own), meter in live_meters) for meter, own in days.items()])


def _chains(stream: list[Excursion]) -> Iterator[tuple[Span, list[Excursion]]]:
    first = 0
    until_us = stream[0].start_us
    for at, one in enumerate(stream):
        if one.start_us > until_us:
            yield (stream[first].start_us, until_us), stream[first:at]
            first = at
        if (reach_us := one.reach_us) > until_us:
            until_us = reach_us
    yield (stream[first].start_us, until_us), stream[first:]
