"""The events and readings of a PQDIF file."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta, tzinfo

import numpy as np

from analytics.errors import InputError
from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU, Event, Reading
from analytics.instants import DAY_US, SECOND_US
from analytics.waveforms.captures import (
    Capture,
    Findings,
    RecordedEvent,
    by_phase,
    recorded_events,
    waveform_capture,
    without_repeats,
)
from analytics.waveforms.channels import PhaseSet
from analytics.waveforms.detection import HIGHEST_PU, find_events, steady_start
from analytics.waveforms.recording import Recording, assumed_zone_note
from analytics.waveforms.reference import NEAR_NOMINAL, PhaseRms, fits_nominal
from ingest.meters.clocks import NoZone, RepeatedHour, instant_of
from ingest.meters.messages import Unusable
from ingest.pqdif.channel_sets import ChannelSet, Scale, as_recording, channel_sets, level, trend_phases
from ingest.pqdif.observations import Observation, PqdifFile, Track

MAX_MESSAGES = 1_000_000

_MARGIN_US = 50_000
_COARSE_MARGIN_US = 3 * SECOND_US
"""How far apart two records of one disturbance may lie, where the file's times are whole seconds."""
_MISSTATED = (1 / math.sqrt(2), 1 / math.sqrt(3), math.sqrt(3), 1 / math.sqrt(6))
"""A file's nominal value may be a peak, or be between lines for a channel to neutral, or the reverse."""
_NEAR_MISSTATED = 0.1


@dataclass(frozen=True, slots=True)
class PqdifOptions:
    zone: tzinfo | None
    assumed_zone: bool = False
    """Whether to note that `zone` was used."""
    repeated_hour: RepeatedHour | None = None
    meter: str = ""
    nominal_v: tuple[float, float] | None = None
    """To neutral and between lines, in primary volts."""
    vt_ratio: float | None = None
    prefers_line_voltages: bool = False
    voltage_numbers: Sequence[int] | None = None
    current_numbers: Sequence[int] | None = None
    from_crossings: bool = False


@dataclass(slots=True, eq=False)
class _Measured:
    """A set, with what is known of it before its reference is chosen."""

    channels: ChannelSet
    start_us: int
    phases: list[PhaseRms] = field(default_factory=list)
    waves: tuple[Recording, PhaseSet, PhaseSet | None] | None = None

    def fits(self, nominal_v: float, near: float) -> bool | None:
        """None where nothing shows the normal voltage."""
        if self.phases:
            return fits_nominal(self.phases, nominal_v, near)
        if self.channels.form == "list":
            offered = [value * factor for value in self.channels.nominals for factor in (1, *_MISSTATED)]
            return any(abs(value / nominal_v - 1) < near for value in offered) if offered else None
        levels = [values for track in self.channels.voltages.values() if (values := level(track)) is not None]
        live = [value for values in levels for value in values[values > 0][:1000].tolist()]
        return bool(abs(np.median(live) / nominal_v - 1) < near) if live else None


def find_in_pqdif(file: PqdifFile, options: PqdifOptions) -> Findings:
    return _Search(file, options).findings()


def pqdif_waveforms(file: PqdifFile, options: PqdifOptions) -> list[Recording]:
    """Each waveform as a recording whose channels are its voltages and then its currents, counted from 1."""
    recordings = (one.waves[0] for one in _Search(file, options).measured if one.waves)
    return [
        replace(
            one,
            notes=_zone_notes(file, options),
            channels=tuple(replace(c, number=n) for n, c in enumerate(one.channels, 1)),
        )
        for one in recordings
    ]


class _Search:
    def __init__(self, file: PqdifFile, options: PqdifOptions) -> None:
        self._file, self._options = file, options
        self._notes = [*file.notes, *_zone_notes(file, options)]
        self._skipped: Counter[str] = Counter()
        self._references: dict[Scale, tuple[float | None, bool]] = {}
        self._messages = 0
        self.measured = [one for observation in file.observations for one in self._measure(observation)]
        self._frequency_hz = file.frequency_hz or next(
            (m.waves[0].frequency_hz for m in self.measured if m.waves), 60.0
        )

    def findings(self) -> Findings:
        if not any(one.channels.voltages for one in self.measured):
            cause = "; ".join(self._skipped) or "it has no waveform, trend, log or list of a phase's voltage"
            raise InputError(f"nothing in it can be read: {cause}")
        found: dict[str, list[RecordedEvent]] = {"trend": [], "list": [], "waveform": []}
        captures: list[Capture] = []
        for one in self.measured:
            try:
                if one.channels.form == "list":
                    found["list"] += self._listed_events(one)
                elif one.phases:
                    captures.append(self._capture(one))
                    self._count(len(captures[-1].detection.events))
                    found[one.channels.form] += recorded_events(captures[-1], self._options.meter)
            except InputError as error:
                self._skipped[str(error)] += 1
        events, readings = self._counted_once(found), self._readings()
        self._note_what_was_left()
        times_us = [one.start_us for one in self.measured] + [reading.time_us for reading in readings[-1:]]
        shown = max(captures, key=_severity, default=None)
        length_s = (max(times_us) - min(times_us)) / SECOND_US
        notes = tuple(dict.fromkeys(self._notes))
        return Findings(
            self._file.station, min(times_us), length_s, shown, tuple(events), tuple(readings), notes
        )

    def _instant(self, observation: Observation, clock_s: float = 0) -> int:
        try:
            moment = observation.start + timedelta(seconds=clock_s)
            return instant_of(moment, self._options.zone, self._options.repeated_hour)
        except Unusable as error:
            advice = (
                "--timezone"
                if isinstance(error, NoZone)
                else "--repeated-hour, or a --timezone such as -03:00"
            )
            raise InputError(f"{error}; or give {advice}") from None

    def _instants(self, one: _Measured, track: Track) -> list[int]:
        if track.has_clock_times:
            return [self._instant(one.channels.observation, time_s) for time_s in track.time_s.tolist()]
        return [one.start_us + round(time_s * SECOND_US) for time_s in track.time_s.tolist()]

    def _measure(self, observation: Observation) -> Iterator[_Measured]:
        options = self._options
        for channels in channel_sets(
            observation, options.prefers_line_voltages, options.voltage_numbers, options.current_numbers
        ):
            one = _Measured(channels, self._instant(observation))
            try:
                if channels.form == "waveform":
                    one.waves = as_recording(
                        channels, self._file.station, one.start_us, self._file.frequency_hz
                    )
                    one.phases, notes = steady_start(*one.waves[:2], options.from_crossings)
                    self._notes += notes
                elif channels.form == "trend":
                    one.phases = trend_phases(channels.voltages)
            except InputError as error:
                self._skipped[str(error)] += 1
            else:
                yield one

    def _reference(self, channels: ChannelSet) -> tuple[float | None, bool]:
        """The volts that are 1 pu, if any value fits, and whether they are the network's primary volts."""
        if (scale := channels.scale) not in self._references:
            self._references[scale] = self._choose_reference(scale)
        return self._references[scale]

    def _choose_reference(self, scale: Scale) -> tuple[float | None, bool]:
        """The first that fits most observations: the user's nominal voltage, and then the file's own."""
        alike = [one for one in self.measured if one.channels.voltages and one.channels.scale == scale]
        given = self._options.nominal_v and self._options.nominal_v[scale.line_to_line]
        if scale.is_per_unit and not scale.is_waveform:
            return 1.0, True
        users = [given, given / (self._options.vt_ratio or 1)] if given else []
        stated = list(dict.fromkeys(value for one in alike for value in one.channels.nominals))[:4]
        choices = [(value, NEAR_NOMINAL) for value in (*users, *stated)]
        choices += [(value * factor, _NEAR_MISSTATED) for factor in _MISSTATED for value in stated]
        sample = alike[:: len(alike) // 50 + 1]
        for nominal_v, near in choices:
            verdicts = [verdict for one in sample if (verdict := one.fits(nominal_v, near)) is not None]
            if 2 * sum(verdicts) >= len(verdicts):
                if nominal_v not in users:
                    misfit = f"its voltages do not fit the nominal {given:.5g} V, so " if given else ""
                    self._notes.append(
                        f"{misfit}1 pu is taken as {nominal_v:.5g} V, by the file's nominal value"
                    )
                return nominal_v, not given or nominal_v == given
        self._notes.append(
            "no nominal voltage fits its values, so events are relative to the pre-event voltage"
        )
        return None, not given

    def _capture(self, one: _Measured) -> Capture:
        nominal_v, is_primary = self._reference(one.channels)
        detection = find_events(one.phases, nominal_v)
        if nominal_v is None:
            self._notes += detection.notes
        if one.waves:
            recording, voltages, currents = one.waves
            return waveform_capture(recording, voltages, detection, currents if is_primary else None)
        current_rms = tuple(trend_phases(one.channels.others["current"])) if is_primary else ()
        return Capture(one.start_us, self._frequency_hz, one.channels.line_to_line, detection, current_rms)

    def _listed_events(self, one: _Measured) -> Iterator[RecordedEvent]:
        nominal_v, _ = self._reference(one.channels)
        for name, track in one.channels.voltages.items():
            magnitudes = next(values for kind, values in track.series.items() if kind != "duration")
            if nominal_v is None or "duration" not in track.series:
                raise InputError("a list of events has no nominal voltage, or no durations")
            self._count(len(magnitudes))
            rows = zip(
                self._instants(one, track),
                magnitudes.tolist(),
                track.series["duration"].tolist(),
                strict=True,
            )
            for start_us, volts, duration_s in rows:
                phase, voltage_pu = name.replace("worst", "A"), volts / nominal_v
                if not (0 <= voltage_pu < HIGHEST_PU and 0 <= duration_s * SECOND_US < 366 * DAY_US):
                    self._skipped["a listed event has an impossible voltage or duration"] += 1
                elif not SAG_BELOW_PU <= voltage_pu <= SWELL_ABOVE_PU:
                    voltages, duration_ms = by_phase({phase: voltage_pu}), round(duration_s * 1000, 1)
                    event = Event(
                        self._options.meter, start_us, duration_ms, voltages, worst_only=name == "worst"
                    )
                    yield RecordedEvent(
                        event, phase, "sag" if voltage_pu < 1 else "swell", one.channels.line_to_line
                    )

    def _counted_once(self, found: dict[str, list[RecordedEvent]]) -> list[RecordedEvent]:
        """A trend is trusted before a list, and a list before a waveform, which is often only a snapshot."""
        is_coarse = all(one.start_us % SECOND_US == 0 for one in self.measured if one.channels.form != "log")
        events = found["trend"]
        for form in ("list", "waveform"):
            events, more = without_repeats(
                events, found[form], _COARSE_MARGIN_US if is_coarse else _MARGIN_US
            )
            events += more
        if repeats := sum(map(len, found.values())) - len(events):
            self._notes.append(f"{repeats} of its records of an event repeat another, and are counted once")
        if cut := sum(not event.complete for event in events):
            self._notes.append(f"{cut} of its events run past what was recorded, and so lasted longer")
        return sorted(events, key=lambda one: (one.message.start_us, one.phase))

    def _readings(self) -> list[Reading]:
        """One for each instant that has a voltage, with the other quantities that were logged at it."""
        rows: dict[int, dict[str, dict[str, float]]] = {}
        for one in (one for one in self.measured if one.channels.form == "log"):
            channels = one.channels
            nominal_v = self._reference(channels)[0] if channels.voltages else None
            scales = {"thd": 1.0, "pst": 1.0, "unbalance": 1.0}
            if nominal_v:
                scales |= (
                    {"lines": nominal_v}
                    if channels.line_to_line
                    else {"voltage": nominal_v, "lines": nominal_v * math.sqrt(3)}
                )
            elif channels.voltages:
                self._skipped["a log of voltages has no nominal voltage that fits it"] += 1
            tracks = {**channels.others, "lines" if channels.line_to_line else "voltage": channels.voltages}
            for quantity, scale in scales.items():
                for phase, track in tracks[quantity].items():
                    if (values := level(track)) is None:
                        self._skipped["a log has extremes, and no mean"] += 1
                        continue
                    self._count(len(values) / 10)
                    highest = HIGHEST_PU if quantity in ("voltage", "lines") else 1e4
                    for time_us, value in zip(
                        self._instants(one, track), (values / scale).tolist(), strict=True
                    ):
                        if 0 <= value < highest:
                            rows.setdefault(time_us, {}).setdefault(quantity, {})[phase] = value
        if lone := sum(row.keys().isdisjoint(("voltage", "lines")) for row in rows.values()):
            self._notes.append(
                f"{lone} values of THD, Pst or unbalance have no voltage at their time, and are not read"
            )
        return [
            self._reading(time_us, row)
            for time_us, row in sorted(rows.items())
            if row.keys() & {"voltage", "lines"}
        ]

    def _reading(self, time_us: int, row: dict[str, dict[str, float]]) -> Reading:
        to_neutral = "voltage" in row and not (self._options.prefers_line_voltages and "lines" in row)
        return Reading(
            self._options.meter,
            time_us,
            by_phase(row["voltage" if to_neutral else "lines"], 6),
            by_phase(row.get("thd", {})),
            by_phase(row.get("pst", {})),
            by_phase(row.get("unbalance", {}))[0],
            line_voltage_pu=by_phase(row.get("lines", {}) if to_neutral else {}, 6),
        )

    def _count(self, messages: float) -> None:
        self._messages += math.ceil(messages)
        if self._messages > MAX_MESSAGES:
            raise InputError(
                f"it is over the limit of {MAX_MESSAGES:,} events and readings; export a shorter period"
            )

    def _note_what_was_left(self) -> None:
        self._notes += [f"{count} skipped: {cause}" for cause, count in self._skipped.most_common(5)]
        unnamed = {
            f'{track.number} "{track.name}"'
            for observation in self._file.observations
            for track in observation.tracks
            if track.quantity == "voltage" and not track.phase
        }
        if unnamed:
            self._notes.append(
                f"these voltages name no phase, and are not read: {', '.join(sorted(unnamed)[:10])}"
            )


def _zone_notes(file: PqdifFile, options: PqdifOptions) -> tuple[str, ...]:
    """The format does not say whether its times are in the zone that it names, so that is not used."""
    if file.zone_name:
        return (f'it names the zone "{file.zone_name}"; its times are read in {options.zone}',)
    return (assumed_zone_note(options.zone),) if options.assumed_zone else ()


def _severity(capture: Capture) -> tuple[float, bool]:
    worst = max((abs(event.voltage_pu - 1) for event in capture.detection.events), default=0.0)
    return worst, capture.recording is not None
