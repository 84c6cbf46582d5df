"""Read a meter's JSON by its mapping. Each part becomes a native object, and passes the same checks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

import jmespath
from jmespath.exceptions import JMESPathError

from analytics.events import Event, EventOpened, Reading, Status
from analytics.instants import MILLISECOND_US, SECOND_US, to_iso
from ingest.kinds.reading import read_reading
from ingest.meters import native
from ingest.meters.clocks import Clock, instant_of, parse_iso
from ingest.meters.mapping import (
    EPOCH_UNITS_US,
    EventMapping,
    MappedFormat,
    PartMapping,
    ReadingMapping,
    StatusMapping,
    VoltagesMapping,
)
from ingest.meters.messages import Arrival, Message, Unusable, quoted
from ingest.meters.shapes import Phase
from ingest.meters.source import MeterSource
from ingest.meters.units import line_voltages, milliseconds, phases_named

_Paths = str | Mapping[Phase, str] | None
_LAST_INSTANT_US = 250_000_000_000 * 1_000_000
_AS_IS = Clock(None)
_READ_BY_PHASE = ("thd_pct", "pst", "thd_even_pct", "thd_odd_pct", "thd_triplen_pct")
_LONGEST_INTERVAL_S = 86_400


def _find(path: str, value: object) -> object:
    try:
        return jmespath.search(path, value)
    except (JMESPathError, TypeError, ValueError, OverflowError) as error:
        raise Unusable(f"{path} cannot be evaluated: {error}") from None


def _holds(path: str, value: object) -> bool:
    return bool(_find(path, value))


def _number(path: str, item: object) -> float | None:
    """Many meters write their numbers as text."""
    value = _find(path, item)
    if value is None:
        return None
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        try:
            return float(value)
        except (ValueError, OverflowError):
            pass
    raise Unusable(f"{path} must be a number, not {quoted(value)}")


@dataclass(frozen=True, slots=True)
class MappedReader:
    format: MappedFormat
    meter: MeterSource
    clock: Clock
    frequency_hz: float

    def read(self, document: object, arrival: Arrival) -> Iterator[Message | Unusable]:
        """What the document holds. One bad item of a list does not cost the others."""
        if self.format.ignore is not None and _holds(self.format.ignore, document):
            return
        found = [(part, items) for part in self.format.parts if (items := _items(part, document)) is not None]
        if not found:
            tests = [path for part in self.format.parts for path in (part.each, part.when) if path]
            raise Unusable(
                f'not a message of the format "{self.meter.format}": it fails {" and ".join(tests)}'
            )
        for part, items in found:
            for item in items:
                try:
                    yield self._read_part(part, item, arrival)
                except Unusable as error:
                    yield error

    def _read_part(
        self, part: EventMapping | ReadingMapping | StatusMapping, item: object, arrival: Arrival
    ) -> Message:
        if isinstance(part, EventMapping):
            return self._event(part, item, arrival)
        if isinstance(part, ReadingMapping):
            return self._reading(part, item, arrival)
        return self._status(part, item, arrival)

    def _event(self, part: EventMapping, item: object, arrival: Arrival) -> Event | EventOpened:
        start_us = self._instant(part.start, item, arrival)
        duration_ms = self._duration_ms(part, item, start_us, arrival)
        fields = {
            "start": to_iso(start_us),
            "duration_ms": duration_ms or 0,
            "voltage_pu": self._voltages(part, item),
            "prefault_pu": self._per_unit(self._by_phase(part.prefault, part, item)),
            "current_a": self._by_phase(part.current_a, part, item),
            "angle_jump_deg": self._by_phase(part.angle_jump_deg, part, item),
        }
        event = native.read_event(fields, self.meter.id, _AS_IS, arrival.time_us)
        return EventOpened(event.meter, event.start_us, event.voltage_pu) if duration_ms is None else event

    def _duration_ms(self, part: EventMapping, item: object, start_us: int, arrival: Arrival) -> float | None:
        """None for an event that has not ended, which a meter marks with a null."""
        path = part.duration or part.end
        assert path is not None
        if _find(path, item) is None:
            if _is_null(path, item):
                return None
            raise Unusable(f"{path} is missing")
        if part.duration_unit is None:
            return (self._instant(path, item, arrival) - start_us) / MILLISECOND_US
        return milliseconds(_number(path, item) or 0, part.duration_unit, self.frequency_hz)

    def _reading(self, part: ReadingMapping, item: object, arrival: Arrival) -> Reading:
        mean = _number(part.mean_line_voltage, item) if part.mean_line_voltage else None
        if mean is None or self._by_phase(part.voltage, part, item):
            voltage_pu = self._voltages(part, item)
        else:
            voltage_pu = dict.fromkeys(
                self.meter.phases, self.meter.line_per_unit(mean, self.format.voltage_unit)
            )
        time_us = self._instant(part.time, item, arrival) if part.time else arrival.as_own_time()
        if part.interval_s and (interval_s := _number(part.interval_s, item)):
            time_us = _interval_start_us(time_us, interval_s)
        fields = {
            "time": to_iso(time_us),
            "voltage_pu": voltage_pu,
            **{name: self._by_phase(getattr(part, name), part, item) for name in _READ_BY_PHASE},
            "unbalance_pct": _number(part.unbalance_pct, item) if part.unbalance_pct else None,
            "line_voltage_pu": {
                phase: self.meter.line_per_unit(value, self.format.voltage_unit)
                for phase, value in self._by_phase(part.line_voltage, part, item).items()
            },
        }
        return read_reading(fields, self.meter.id, _AS_IS, arrival.time_us)

    def _status(self, part: StatusMapping, item: object, arrival: Arrival) -> Status:
        online = _find(part.online, item)
        if not isinstance(online, bool):
            raise Unusable(f"{part.online} must be true or false, not {quoted(online)}")
        time_us = self._instant(part.time, item, arrival) if part.time else arrival.as_status_time()
        return Status(self.meter.id, time_us, online)

    def _voltages(self, part: VoltagesMapping, item: object) -> dict[str, float]:
        values = self._by_phase(part.voltage, part, item)
        if not values:
            paths = part.voltage if isinstance(part.voltage, str) else ", ".join(part.voltage.values())
            raise Unusable(f"the voltage is missing: there is no number at {paths}")
        return self._per_unit(values)

    def _per_unit(self, values: dict[str, float]) -> dict[str, float]:
        return {
            phase: self.meter.per_unit(value, self.format.voltage_unit) for phase, value in values.items()
        }

    def _by_phase(self, paths: _Paths, part: VoltagesMapping, item: object) -> dict[str, float]:
        if paths is None:
            return {}
        if isinstance(paths, str):
            value = _number(paths, item)
            return {} if value is None else dict.fromkeys(self._phases(part, item), value)
        # An input that is not wired reads 0 V, which is no interruption.
        values = {phase: _number(path, item) for phase, path in paths.items() if phase in self.meter.phases}
        return {phase: value for phase, value in values.items() if value is not None}

    def _phases(self, part: VoltagesMapping, item: object) -> str:
        if part.phase is None:
            return self.meter.phases
        name = _find(part.phase, item)
        phases = phases_named("+".join(map(str, name)) if isinstance(name, list) else str(name))
        if name is None or not phases:
            raise Unusable(f"{part.phase} must name a phase, such as A, L1 or R, not {quoted(name)}")
        return line_voltages(phases) if self.meter.wiring == "delta" else phases

    def _instant(self, path: str, item: object, arrival: Arrival) -> int:
        value, time_format = _find(path, item), self.format.time_format
        if value is None:
            raise Unusable(f"{path} is missing")
        if time_format in EPOCH_UNITS_US:
            instant_us = (_number(path, item) or 0) * EPOCH_UNITS_US[time_format]
            if not abs(instant_us) < _LAST_INSTANT_US:
                raise Unusable(f"wrong clock: {quoted(value)} is not a time in {time_format}")
            return self.clock.corrected(round(instant_us), arrival.time_us)
        moment = parse_iso(str(value)) if time_format == "iso" else _parse_pattern(str(value), time_format)
        return self.clock.corrected(instant_of(moment, self.clock.zone, self.clock.repeated), arrival.time_us)


def _interval_start_us(end_us: int, interval_s: float) -> int:
    """An interval ends on a cycle, a little off the clock's mark. Its start must not slip before the mark."""
    if not 0.001 <= interval_s <= _LONGEST_INTERVAL_S:
        raise Unusable(f"an interval of {interval_s:g} s is not between a millisecond and a day")
    length_us = round(interval_s * SECOND_US)
    early_us = -end_us % length_us
    return end_us - length_us + (early_us if early_us < min(SECOND_US, length_us / 20) else 0)


def _items(part: PartMapping, document: object) -> list[object] | None:
    """None where the part does not apply to this document."""
    found = [document] if part.each is None else _find(part.each, document)
    if found is None:
        return None
    items = found if isinstance(found, list) else [found]
    chosen = [item for item in items if part.when is None or _holds(part.when, item)]
    return chosen if chosen or not items else None


def _is_null(path: str, item: object) -> bool:
    """JMESPath gives None for a null and for a mistyped path alike. Only a null may mean "still open"."""
    return _find(path, _with_nulls_marked(item)) is not None


def _with_nulls_marked(value: object) -> object:
    if isinstance(value, dict):
        return {key: _with_nulls_marked(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nulls_marked(item) for item in value]
    return 0 if value is None else value


def _parse_pattern(text: str, pattern: str) -> datetime:
    try:
        return datetime.strptime(text.strip(), pattern)  # noqa: DTZ007  (the caller gives it its zone)
    except ValueError:
        raise Unusable(f'the time {quoted(text)} does not fit "{pattern}"') from None
