"""The stretches of time in which a meter chatters. Its events then belong to no incident."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from analytics.location.chatter import CHATTER_WINDOW_US, chatter_starts_us
from analytics.location.incidents import REACH_US, Incident
from analytics.spans import Span, holds, widen
from ingest.journal.history import EventStart, History
from service.core.pipeline.data_folder import DataFolder


class Spell(NamedTuple):
    meter: str
    since_us: int
    last_us: int
    """Its last event so far."""

    @property
    def until_us(self) -> int:
        return self.last_us + CHATTER_WINDOW_US


class Spells:
    def __init__(self, spells: Iterable[Spell]) -> None:
        self._by_meter: dict[str, list[Spell]] = {}
        for spell in spells:
            self._by_meter.setdefault(spell.meter, []).append(spell)

    def __bool__(self) -> bool:
        return bool(self._by_meter)

    def holding(self, meter: str, time_us: int) -> Spell | None:
        spells = self._by_meter.get(meter, ())
        return next((spell for spell in spells if spell.since_us <= time_us <= spell.until_us), None)


class ChatterSpells:
    """Changes belong in the caller's transaction, and return the spans whose incidents they bear on."""

    def __init__(self, data_folder: DataFolder, network: str) -> None:
        self._db = data_folder.results
        self._network = network
        self._history = History(data_folder.journal, network)

    def within(self, span: Span) -> list[Spell]:
        query = (
            "SELECT meter, since_us, last_us FROM chatter "
            "WHERE network = ? AND last_us >= ? AND since_us <= ?"
        )
        rows = self._db.execute(query, (self._network, span[0] - CHATTER_WINDOW_US, span[1]))
        return list(map(Spell._make, rows))

    def lengthen(self, events: list[EventStart]) -> tuple[list[EventStart], list[Span]]:
        """Set aside the events that only continue a spell of chatter. They must be in time order.

        They are not grouped into incidents, so each costs the same however long the spell has lasted.
        """
        if not events or not (spells := Spells(self.within((events[0][0], events[-1][0])))):
            return events, []
        continued = {spells.holding(meter, start_us) for start_us, meter, _ in events}
        spans = []
        for spell in sorted(filter(None, continued), reverse=True):
            if (longer := self._store(spell)) != spell:
                spans.append((spell.until_us, longer.until_us))
        spells = Spells(self.within((events[0][0], events[-1][0])))
        return [
            (start_us, meter, live) for start_us, meter, live in events if not spells.holding(meter, start_us)
        ], spans

    def review(
        self, incidents: Sequence[Incident], spans: Sequence[Span], group: Callable[[Span], list[Incident]]
    ) -> tuple[list[Spell], list[Spell]]:
        """The spells that these incidents suggest, and those that the spans' messages have disproved.

        Each is decided on all the messages of a fixed slot of time, which `group` makes incidents of. So
        the result does not depend on how they arrived.
        """
        stored = self.within((spans[0][0] - 2 * CHATTER_WINDOW_US, spans[-1][1] + 2 * CHATTER_WINDOW_US))
        early = widen(spans, CHATTER_WINDOW_US - REACH_US)
        slots = {_slot(spell.since_us) for spell in stored if holds(early, spell.since_us)}
        slots.update(_slot(us) - back for us in chatter_starts_us(incidents).values() for back in (0, 1))
        begun: list[Spell] = []
        disproved: list[Spell] = []
        for slot in sorted(slots):
            since_us = slot * CHATTER_WINDOW_US
            around = group((since_us - REACH_US, since_us + 2 * CHATTER_WINDOW_US + REACH_US))
            starts_us = chatter_starts_us([one for one in around if one.first_stamp_us >= since_us])
            known = self.within((since_us, since_us + CHATTER_WINDOW_US - 1))
            wrong = [s for s in known if _slot(s.since_us) == slot and starts_us.get(s.meter) != s.since_us]
            standing = Spells(spell for spell in known if spell not in wrong)
            disproved += wrong
            begun += (
                Spell(meter, start_us, start_us)
                for meter, start_us in starts_us.items()
                if _slot(start_us) == slot and not standing.holding(meter, start_us)
            )
        return begun, disproved

    def replace(self, begun: list[Spell], disproved: list[Spell]) -> list[Span]:
        self._db.executemany(
            "DELETE FROM chatter WHERE network = ? AND meter = ? AND since_us = ?",
            [(self._network, spell.meter, spell.since_us) for spell in disproved],
        )
        stored = [self._store(spell) for spell in sorted(begun, reverse=True)]
        return widen(((spell.since_us, spell.until_us) for spell in stored + disproved), REACH_US)

    def _store(self, spell: Spell) -> Spell:
        """Store a spell up to the meter's next pause. It may absorb a later spell."""
        spell = spell._replace(
            last_us=self._history.last_event_of_run(spell.meter, spell.last_us, CHATTER_WINDOW_US)
        )
        cells = (self._network, *spell)
        self._db.execute(
            "DELETE FROM chatter WHERE network = ? AND meter = ? AND since_us BETWEEN ? AND ?", cells
        )
        self._db.execute("INSERT INTO chatter (network, meter, since_us, last_us) VALUES (?, ?, ?, ?)", cells)
        return spell


def _slot(time_us: int) -> int:
    return time_us // CHATTER_WINDOW_US
