"""Sort the channels of a PQDIF observation into three-phase sets: waveforms, RMS trends, logs and lists."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats
from analytics.errors import InputError
from analytics.waveforms.channels import PhaseSet
from analytics.waveforms.half_cycle_rms import RmsTrace
from analytics.waveforms.recording import Channel, Quantity, Recording
from analytics.waveforms.reference import PhaseRms, measured_phase
from ingest.pqdif.observations import Observation, Track

_LONGEST_TREND_STEP_S = 0.15
"""A trend has a value every cycle or so. The shortest interval of a log is 200 ms."""


@dataclass(frozen=True, slots=True, eq=False)
class ChannelSet:
    """Tracks by phase, where AB, BC and CA are called A, B and C."""

    observation: Observation
    form: str
    """waveform, trend, log or list."""
    line_to_line: bool
    voltages: Mapping[str, Track]
    others: Mapping[str, Mapping[str, Track]]
    """By quantity. The key "lines" has the voltages between lines, where `voltages` are to neutral."""

    @property
    def scale(self) -> "Scale":
        is_per_unit = any(track.is_per_unit for track in self.voltages.values())
        return Scale(self.line_to_line, self.form == "waveform", is_per_unit)

    @property
    def nominals(self) -> list[float]:
        return [value for track in self.voltages.values() for value in track.nominals]


class Scale(NamedTuple):
    """Sets that agree in these have the same voltage as 1 pu."""

    line_to_line: bool
    is_waveform: bool
    is_per_unit: bool


def channel_sets(
    observation: Observation,
    line_to_line: bool,
    voltages: Collection[int] | None,
    currents: Collection[int] | None,
) -> Iterator[ChannelSet]:
    """`line_to_line` chooses where an observation has both kinds. The numbers, if given, leave others out."""
    forms: dict[str, list[Track]] = {}
    for track in observation.tracks:
        wanted = {"voltage": voltages, "current": currents}.get(track.quantity)
        if wanted is None or track.number in wanted:
            forms.setdefault(_form(observation, track), []).append(track)
    for form, tracks in forms.items():
        kinds = {kind: _by_phase(tracks, "voltage", kind) for kind in (line_to_line, not line_to_line)}
        chosen = next((kind for kind, found in kinds.items() if found), line_to_line)
        others = {
            name: _by_phase(tracks, name, chosen) or _by_phase(tracks, name, not chosen)
            for name in ("thd", "pst")
        }
        others["current"] = _by_phase(tracks, "current", False)
        others["unbalance"] = dict(zip("A", (t for t in tracks if t.quantity == "unbalance"), strict=False))
        others["lines"] = {} if chosen else kinds[True]
        found = kinds[chosen]
        if not found and form == "list":
            found = {t.phase: t for t in tracks if (t.quantity, t.phase) == ("voltage", "worst")}
        if found or (form == "log" and any(others[name] for name in ("thd", "pst", "unbalance"))):
            yield ChannelSet(observation, form, chosen, found, others)


def level(track: Track) -> Floats | None:
    """Its mean values, or its only ones."""
    return track.series.get("mean", track.series.get("value"))


def trend_phases(tracks: Mapping[str, Track]) -> list[PhaseRms]:
    phases = []
    for phase, track in tracks.items():
        rms = next(values for values in (level(track), *track.series.values()) if values is not None)
        lowest, highest = (track.series.get(name, rms) for name in ("min", "max"))
        kept = (rms >= 0) & (lowest >= 0) & (highest >= 0)
        if kept.any():
            trace = RmsTrace(_rising(track)[kept], rms[kept], lowest[kept], highest[kept])
            phases.append(measured_phase(phase, _channel(track, rms), (trace,)))
    return phases


def as_recording(
    one: ChannelSet, station: str, start_us: int, frequency_hz: float | None
) -> tuple[Recording, PhaseSet, PhaseSet | None]:
    """A set of waveforms with its voltages and currents, all on the instants of its first voltage."""
    time_s = _rising(next(iter(one.voltages.values())))

    def phase_set(tracks: Mapping[str, Track], line_to_line: bool) -> PhaseSet:
        channels = (_channel(track, _on_axis(track, time_s)) for track in tracks.values())
        return PhaseSet(tuple(channels), "".join(tracks), line_to_line)

    voltages, currents = phase_set(one.voltages, one.line_to_line), phase_set(one.others["current"], False)
    frequency_hz = frequency_hz or _nearer_frequency(time_s, voltages)
    first_us = start_us + round(time_s[0] * 1e6)
    recording = Recording(
        station, first_us, frequency_hz, time_s - time_s[0], voltages.channels + currents.channels
    )
    return recording, voltages, currents if currents.channels else None


def _form(observation: Observation, track: Track) -> str:
    if track.form != "values":
        return track.form
    steps_s = np.diff(track.time_s)
    is_fast = bool(((steps_s > 0) & (steps_s < _LONGEST_TREND_STEP_S)).any())
    return "trend" if is_fast and not observation.is_periodic else "log"


def _by_phase(tracks: list[Track], quantity: str, line_to_line: bool) -> dict[str, Track]:
    """Some instruments give a phase's minimum, mean and maximum a channel each. Those are joined."""
    found: dict[str, Track] = {}
    for track in tracks:
        if track.quantity != quantity or len(track.phase) != (2 if line_to_line else 1):
            continue
        if (first := found.get(track.phase[0])) is None:
            found[track.phase[0]] = track
        elif first.series.keys().isdisjoint(track.series) and np.array_equal(first.time_s, track.time_s):
            found[track.phase[0]] = replace(first, series={**first.series, **track.series})
        elif quantity == "voltage":
            listed = ", ".join(f'{t.number} "{t.name}"' for t in tracks[:40] if t.quantity == quantity)
            raise InputError(
                f"it has several voltages on phase {track.phase}; list every channel that is to be read with "
                f"--voltage. One observation has {listed}"
            )
        else:
            return {}  # nothing says which circuit's they are, and they decide no event
    return dict(sorted(found.items()))


def _rising(track: Track) -> Floats:
    if (np.diff(track.time_s) <= 0).any():
        raise InputError(f'the times of channel {track.number} "{track.name}" do not rise')
    return track.time_s


def _on_axis(track: Track, time_s: Floats) -> Floats:
    values = next(iter(track.series.values()))
    if np.array_equal(track.time_s, time_s):
        return values
    resampled: Floats = np.interp(time_s, _rising(track), values, left=np.nan, right=np.nan)
    return resampled


def _channel(track: Track, values: Floats) -> Channel:
    quantity: Quantity = "voltage" if track.quantity == "voltage" else "current"
    return Channel(
        track.number, track.name, track.phase, "V" if quantity == "voltage" else "A", quantity, values
    )


def _nearer_frequency(time_s: Floats, voltages: PhaseSet) -> float:
    """50 or 60 Hz, whichever the first half second has more of."""
    opening = time_s < time_s[0] + 0.5
    values = np.nan_to_num([channel.values[opening] for channel in voltages.channels])
    return max(
        (60.0, 50.0), key=lambda hz: float(np.abs(values @ np.exp(2j * np.pi * hz * time_s[opening])).sum())
    )
