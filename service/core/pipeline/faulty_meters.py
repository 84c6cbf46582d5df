"""Raise `meter_faulty` for a meter that chatters, has a dead phase or keeps disagreeing, and clear it."""

from dataclasses import replace
from itertools import groupby

from analytics.alerts import Alert
from analytics.instants import SECOND_US, to_compact_iso
from analytics.location.meter_conduct import DEAD_READINGS, dead_phase
from analytics.notes import Note, note
from analytics.spans import ALL_TIME, Span
from ingest.journal.history import History
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.chatter_spells import Spell
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.knowledge import Knowledge
from service.core.pipeline.learning import LESSON_DELAY_US
from service.core.pipeline.moment import Moment
from service.site.timeline import Timeline

_LOOK_EVERY_US = SECOND_US


class FaultyMeters:
    """For one revision of the site."""

    def __init__(self, data_folder: DataFolder, timeline: Timeline, alerts: AlertBook) -> None:
        self._data_folder, self._alerts, self._network = data_folder, alerts, timeline.network
        self._meters = {meter.id: meter for meter in timeline.latest.site.meters}
        self._revised_us = timeline.latest.seen_us if timeline.latest.number > 1 else ALL_TIME[0]
        self._history = History(data_folder.journal, self._network)
        self._read_seq: int | None = None
        self._looked_us = 0
        self._conduct_us: int | None = None
        self._spells: dict[str, list[tuple[int, bool]]] | None = None

    def step(self, moment: Moment, knowledge: Knowledge) -> None:
        self._follow_chatter(moment)
        if knowledge.conduct.last_us != self._conduct_us:
            self._follow_conduct(moment, knowledge)
            self._conduct_us = knowledge.conduct.last_us
        if not moment.live or abs(moment.now_us - self._looked_us) >= _LOOK_EVERY_US:
            self._follow_readings(moment)
            self._looked_us = moment.now_us

    def _follow_chatter(self, moment: Moment) -> None:
        query = "SELECT meter, since_us, last_us FROM chatter WHERE network = ? ORDER BY meter, since_us"
        rows = map(Spell._make, self._data_folder.results.execute(query, (self._network,)).fetchall())
        spells = {
            meter: [(spell.since_us, moment.now_us <= spell.until_us) for spell in own]
            for meter, own in groupby(rows, key=lambda spell: spell.meter)
        }
        before = self._spells or {}
        for meter in spells.keys() | before.keys() | (self._alerted() if self._spells is None else set()):
            if self._spells is None or spells.get(meter) != before.get(meter):
                wanted = [self._alert(meter, note("chatters"), *spell) for spell in spells.get(meter, ())]
                self._settle(f"chatter {meter}", wanted, moment)
        self._spells = spells

    def _follow_conduct(self, moment: Moment, knowledge: Knowledge) -> None:
        for meter in knowledge.conduct.latest.keys() | self._alerted():
            wanted: list[Alert] = []
            for defect, states in groupby(knowledge.conduct_history(meter), key=lambda state: state[1]):
                wanted[-1:] = (replace(alert, active=False) for alert in wanted[-1:])
                if defect is not None:
                    cause = note("disagrees") if defect == "disagrees" else note("dead_phase", phase=defect)
                    wanted.append(self._alert(meter, cause, next(states)[0] - LESSON_DELAY_US, True))
            self._settle(f"conduct {meter}", wanted, moment)

    def _follow_readings(self, moment: Moment) -> None:
        upto_seq = self._history.last_seq()
        if self._read_seq is None:
            senders = self._meters.keys() | self._alerted()
        else:
            senders = self._history.meters_with_readings(self._read_seq, upto_seq)
        standing = dict(self._alerts.active("meter_faulty")) if senders else {}
        for meter in senders:
            cause, readings = f"readings {meter}", self._history.last_readings(meter, ALL_TIME, DEAD_READINGS)
            phase = dead_phase(readings, self._meters[meter].phases) if meter in self._meters else None
            if (phase is not None) != (cause in standing):
                with self._data_folder.transaction():
                    if phase is None:
                        self._alerts.clear(cause, standing[cause], moment.live)
                    else:
                        alert = self._alert(
                            meter, note("dead_phase", phase=phase), readings[-1].time_us, True
                        )
                        span = (alert.start_us, ALL_TIME[1])
                        self._alerts.put(cause, alert, self._may_page(moment, "reading", span))
        self._read_seq = upto_seq

    def _alerted(self) -> set[str]:
        return {alert.subject for _, alert in self._alerts.active("meter_faulty")}

    def _settle(self, cause: str, wanted: list[Alert], moment: Moment) -> None:
        """Retention may have deleted the alerts that are over, and they are not raised again."""
        query = "SELECT kept_from_us FROM network WHERE id = ?"
        (kept_from_us,) = self._data_folder.results.execute(query, (self._network,)).fetchone()
        stored = {alert.id for alert in self._alerts.of_cause(cause)}
        wanted = [one for one in wanted if one.active or one.id in stored or one.start_us >= kept_from_us]
        since_us = wanted[-1].start_us if wanted else ALL_TIME[0]
        is_correction = bool(wanted) and wanted[-1].id not in stored and since_us < self._revised_us
        live = not is_correction and self._may_page(moment, "event", (since_us, ALL_TIME[1]))
        with self._data_folder.transaction():
            self._alerts.settle(cause, wanted, live)

    def _may_page(self, moment: Moment, kind: str, span: Span) -> bool:
        return moment.live and self._history.any_live((kind,), span)

    def _alert(self, meter: str, cause: Note, start_us: int, active: bool) -> Alert:
        name = f"{self._network}-{cause.kind.replace('_', '-')}-{meter}-{to_compact_iso(start_us)}"
        message = note("meter_faulty", meter=meter, cause=cause, start_us=start_us)
        return Alert(
            name, self._network, "meter_faulty", start_us, meter, message, active and meter in self._meters
        )
