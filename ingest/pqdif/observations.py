"""The observations of a PQDIF file, as series of voltages and currents over time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from analytics.arrays import Floats
from analytics.errors import InputError
from ingest.pqdif import tags
from ingest.pqdif.records import Budget, Collection, damaged, read_records

_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001  (the file's times have no zone)
_DAY_S = 86_400
_LAST_DAY = 110_000
_LARGEST_VALUE = 1e12
_LONGEST_S = 1e9
_MOST_SHARES = 8


@dataclass(frozen=True, slots=True, eq=False)
class Track:
    """One channel of one observation."""

    number: int
    """Its place among the data source's channel definitions, from 1."""
    name: str
    form: str
    """waveform, values or list."""
    quantity: str
    """voltage, current, thd, pst or unbalance."""
    phase: str
    """One of `tags.PHASES`, or empty."""
    time_s: Floats
    """From the observation's start."""
    has_clock_times: bool
    """Its times were stored as the clock showed them, and not as time elapsed."""
    series: Mapping[str, Floats]
    """By value type, as long as `time_s`, with NaN for what is missing. Durations are in seconds."""
    nominals: tuple[float, ...]
    """What the file offers as 1 pu, in the unit of the series. It may contradict them."""
    is_per_unit: bool


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    start: datetime
    """With no zone."""
    is_periodic: bool
    tracks: tuple[Track, ...]


@dataclass(slots=True, eq=False)
class PqdifFile:
    station: str = ""
    zone_name: str = ""
    frequency_hz: float | None = None
    observations: list[Observation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class _SeriesDefinition:
    value_type: str | None
    unit: str | None
    characteristic: str | None
    storage: int
    nominal: float | None


@dataclass(frozen=True, slots=True)
class _Definition:
    name: str
    form: str | None
    measured: str | None
    phase_id: int
    series: tuple[_SeriesDefinition, ...]


def read_pqdif(content: bytes) -> PqdifFile:
    """An observation is read by the data source and the monitor settings that last came before it."""
    file, budget = PqdifFile(), Budget()
    definitions: list[_Definition] = []
    ratios: dict[int, float] = {}
    instruments = set()
    with np.errstate(all="ignore"):  # damaged numbers become NaN, and are left out
        for kind, body in read_records(content, budget, file.notes):
            if kind == tags.DATA_SOURCE:
                file.station, file.zone_name = body.text(tags.SOURCE_NAME), body.text(tags.TIME_ZONE)
                instruments.add((file.station, body.text(tags.SERIAL_NUMBER)))
                definitions, ratios = list(map(_definition, body.members(tags.CHANNEL_DEFINITIONS))), {}
            elif kind == tags.MONITOR_SETTINGS:
                ratios = _read_settings(body, file)
            else:
                reader = _ObservationReader(body, definitions, budget, file.frequency_hz)
                file.observations.append(reader.read(ratios))
    if len(instruments) > 1:
        names = ", ".join(sorted(f'"{name} {serial}"' for name, serial in instruments)[:5])
        raise InputError(f"it holds the data of several instruments ({names}); export each to its own file")
    if not file.observations:
        raise InputError("it holds no observation")
    return file


def _definition(channel: Collection) -> _Definition:
    series = (
        _SeriesDefinition(
            tags.VALUE_TYPES.get(one.guid(tags.VALUE_TYPE)),
            tags.UNIT_NAMES.get(one.whole(tags.UNITS) or 0),
            tags.CHARACTERISTICS.get(name) if (name := one.guid(tags.CHARACTERISTIC)) else "level",
            one.whole(tags.STORAGE_METHOD) or 0,
            one.number(tags.NOMINAL),
        )
        for one in channel.members(tags.SERIES_DEFINITIONS)
    )
    return _Definition(
        channel.text(tags.CHANNEL_NAME),
        tags.QUANTITY_TYPES.get(channel.guid(tags.QUANTITY_TYPE)),
        tags.MEASURED.get(channel.whole(tags.QUANTITY_MEASURED) or 0),
        channel.whole(tags.PHASE) or 0,
        tuple(series),
    )


def _read_settings(settings: Collection, file: PqdifFile) -> dict[int, float]:
    """By channel definition, the transformer ratio that the file says has yet to be applied."""
    frequency_hz = settings.number(tags.NOMINAL_FREQUENCY)
    if frequency_hz and 10 <= frequency_hz <= 1000:
        file.frequency_hz = frequency_hz
    if settings.whole(tags.USE_CALIBRATION):
        file.notes.append("it asks for a calibration to be applied to its values, and that is not done")
    ratios = {}
    for one in settings.members(tags.CHANNEL_SETTINGS) if settings.whole(tags.USE_TRANSDUCER) else ():
        index = one.whole(tags.DEFINITION_INDEX)
        system, monitor = one.number(tags.SYSTEM_SIDE_RATIO), one.number(tags.MONITOR_SIDE_RATIO)
        if index is not None and system and monitor:
            ratios[index] = abs(system / monitor)
    return ratios


class _ObservationReader:
    def __init__(
        self, body: Collection, definitions: list[_Definition], budget: Budget, frequency_hz: float | None
    ) -> None:
        self._body, self._definitions, self._budget = body, definitions, budget
        self._frequency_hz = frequency_hz
        self._channels = body.members(tags.CHANNEL_INSTANCES)
        self._instances: dict[int, list[Collection]] = {}
        stamp = body.timestamps(tags.TIME_START)
        if stamp is None or stamp[0][0] > _LAST_DAY or not 0 <= stamp[1][0] <= 2 * _DAY_S:
            raise damaged("an observation has no valid start time")
        self._day, self._second = float(stamp[0][0]), float(stamp[1][0])

    def read(self, ratios: Mapping[int, float]) -> Observation:
        tracks = (track for place in range(len(self._channels)) for track in self._tracks(place, ratios))
        return Observation(
            _EPOCH + timedelta(days=self._day, seconds=round(self._second, 6)),
            self._body.whole(tags.TRIGGER_METHOD) in tags.PERIODIC_TRIGGERS,
            tuple(tracks),
        )

    def _tracks(self, place: int, ratios: Mapping[int, float]) -> Iterator[Track]:
        """One for each quantity among the channel's series."""
        index = self._definition_index(place)
        definition = self._definitions[index]
        if not (definition.form and definition.measured) or definition.phase_id in tags.NOT_PHASES:
            return
        # An observation may leave out a definition's last series.
        present = list(enumerate(definition.series[: len(self._series_of(place))]))
        by_quantity: dict[str, dict[str, Floats]] = {}
        nominals, is_per_unit = [], False
        for position, one in present:
            if (
                one.value_type in (None, "time", "duration")
                or (quantity := _quantity(definition, one)) is None
            ):
                continue
            values = self._values(place, position)
            if one.characteristic != "level":
                values = values * (100 if one.unit == "pu" and quantity != "pst" else 1)
            elif one.unit in ("pu", "percent"):
                values, nominals, is_per_unit = values / (100 if one.unit == "percent" else 1), [1.0], True
            else:
                stated = [self._series_of(place)[position].number(tags.BASE), one.nominal]
                offered = [value for value in stated if value and 1e-6 < value < _LARGEST_VALUE]
                ratio = ratios.get(index, 1)
                values, nominals = values * ratio, [*offered, *(value * ratio for value in offered)]
            values[~(np.abs(values) < _LARGEST_VALUE)] = np.nan
            by_quantity.setdefault(quantity, {}).setdefault(one.value_type or "", values)
        if not by_quantity:
            return
        timing = {one.value_type: (position, one.unit) for position, one in present}
        if "time" not in timing and definition.form != "list":
            raise damaged(f'channel {index + 1} "{definition.name}" has no times')
        times = {name: self._seconds(place, *timing[name]) for name in ("time", "duration") if name in timing}
        for quantity, series in by_quantity.items():
            every = times | series
            length = min(map(len, every.values()))
            cut = {name: values[:length] for name, values in every.items()}
            time_s = cut.pop("time", np.zeros(length))
            phase, has_clock_times = (
                tags.PHASES.get(definition.phase_id, ""),
                timing.get("time", (0, ""))[1] == "timestamp",
            )
            if length:
                yield Track(
                    index + 1,
                    definition.name,
                    definition.form,
                    quantity,
                    phase,
                    time_s,
                    has_clock_times,
                    cut,
                    tuple(nominals),
                    is_per_unit,
                )

    def _definition_index(self, place: int) -> int:
        index = self._channels[place].whole(tags.DEFINITION_INDEX)
        if index is None or not 0 <= index < len(self._definitions):
            raise damaged("an observation has a channel that its data source does not define")
        return index

    def _series_of(self, place: int) -> list[Collection]:
        if place not in self._instances:
            self._instances[place] = self._channels[place].members(tags.SERIES_INSTANCES)
        return self._instances[place]

    def _seconds(self, place: int, position: int, unit: str | None) -> Floats:
        values = self._values(place, position)
        if unit == "cycles":
            if self._frequency_hz is None:
                raise InputError("it gives times in cycles, and no nominal frequency")
            values = values / self._frequency_hz
        if not (np.abs(values) < _LONGEST_S).all():
            raise damaged("an observation has impossible times")
        return values

    def _values(self, place: int, position: int) -> Floats:
        """A series' own values, or those of the series that it shares. Timestamps count from the start."""
        for _ in range(_MOST_SHARES):
            if not (0 <= place < len(self._channels) and 0 <= position < len(self._series_of(place))):
                break
            instance = self._series_of(place)[position]
            shared = instance.whole(tags.SHARED_CHANNEL), instance.whole(tags.SHARED_SERIES)
            if (stamps := instance.timestamps(tags.VALUES)) is not None:
                return (stamps[0] - self._day) * _DAY_S + (stamps[1] - self._second)
            if (values := instance.numbers(tags.VALUES)) is not None:
                defined = self._definitions[self._definition_index(place)].series[position : position + 1]
                return self._expanded(values, instance, defined[0].storage if defined else 0)
            if shared[0] is None or shared[1] is None:
                return np.empty(0)
            place, position = shared[0], shared[1]
        raise damaged("a series shares the values of one that is not there")

    def _expanded(self, values: Floats, instance: Collection, storage: int) -> Floats:
        if storage & tags.INCREMENTS and len(values):
            # The number of pairs, and then each pair's count of values and the step between them.
            if not 0 <= values[0] <= (len(values) - 1) / 2:
                raise damaged("a series of increments is cut short")
            counts, steps = values[1 : 1 + 2 * int(values[0])].reshape(-1, 2).T
            self._budget.spend_values(float(np.abs(counts).sum()))
            each = np.repeat(steps, np.abs(counts).astype(np.intp))
            values = np.cumsum(each) - each
        if storage & tags.SCALED:
            values = values * (instance.number(tags.SCALE) or 1) + (instance.number(tags.OFFSET) or 0)
        return values


def _quantity(definition: _Definition, series: _SeriesDefinition) -> str | None:
    if series.characteristic == "level":
        is_current = definition.measured == "current"
        return (
            definition.measured if series.unit in (("A",) if is_current else ("V", "pu", "percent")) else None
        )
    return series.characteristic if definition.measured == "voltage" and series.unit != "V" else None
