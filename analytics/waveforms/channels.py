"""Find the three-phase sets among a recording's channels, or check those that a user chose."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.errors import InputError
from analytics.events import PHASES
from analytics.waveforms.recording import (
    MIN_SAMPLES_PER_CYCLE,
    Channel,
    Quantity,
    Recording,
    waveform_stretches,
)

_PHASE_OF_SIGN = dict(zip("ABC123RSTАВС", PHASES * 4, strict=True))  # the last three are Cyrillic
_PHASE_OF_PAIR = {"AB": "A", "BC": "B", "AC": "C"}
_SIGNS = r"(?:L?([123])(?:-?L?([123]))?|([ABCRSTАВС])(?:-?([ABCRSTАВС]))?)(?:-?[NEG])?"
_IN_NAME = re.compile(rf"(?<![A-Z])(?:[UVI]|PHASE|FASE)[ _-]?{_SIGNS}(?![A-Z])")
_LAST_WORD = re.compile(rf"(?:^|[ _:-]){_SIGNS}$")
_RESIDUAL = re.compile(r"(?<![A-Z])[UVI][0ONG](?![A-Z])")
_MOST_LISTED = 40


@dataclass(frozen=True, slots=True)
class PhaseSet:
    """One to three channels. Line-to-line channels AB, BC and CA are called A, B and C."""

    channels: tuple[Channel, ...]
    phases: str
    line_to_line: bool

    @property
    def numbers(self) -> str:
        return ",".join(str(channel.number) for channel in self.channels)


def choose_set(
    recording: Recording, quantity: Quantity, numbers: Sequence[int] | None, setting: str
) -> PhaseSet:
    """The channels with these numbers, or else the only live set. `setting` names what gives the numbers."""
    if numbers is not None:
        chosen = _numbered_set(recording, quantity, numbers)
        if quantity == "voltage" and not any(_is_live(recording, channel) for channel in chosen.channels):
            raise InputError(f"channels {chosen.numbers} {_no_wave(recording)}")
        return chosen
    found = _sets(recording, quantity)
    live = [one for one in found if any(_is_live(recording, channel) for channel in one.channels)]
    if found and not live and (quantity == "voltage" or len(found) > 1):
        raise InputError(f"its {quantity} channels {_no_wave(recording)}")
    choices = live or found
    choices = [one for one in choices if len(one.channels) == 3] or choices
    if len(choices) == 1:
        return choices[0]
    if choices:
        listed = (f"{one.numbers} ({', '.join(c.name for c in one.channels)})" for one in choices)
        raise InputError(f"it has several sets of {quantity}s; choose with {setting}: {'; '.join(listed)}")
    raise InputError(
        f"no {quantity} channel was recognised; if it has any, give their numbers with {setting}. "
        f"Its channels are {_listing(recording.channels)}"
    )


def _no_wave(recording: Recording) -> str:
    return (
        f"carry no wave of {recording.frequency_hz:g} Hz: that takes a live input, and two unbroken cycles "
        f"of {MIN_SAMPLES_PER_CYCLE} or more samples each"
    )


def _numbered_set(recording: Recording, quantity: Quantity, numbers: Sequence[int]) -> PhaseSet:
    channels = []
    for number in numbers:
        if not 1 <= abs(number) <= len(recording.channels):
            raise InputError(
                f"there is no channel {abs(number)}; its channels are {_listing(recording.channels)}"
            )
        channel = recording.channels[abs(number) - 1]
        if channel.quantity not in (quantity, None):
            raise InputError(f"channel {_listing([channel])} is a {channel.quantity}, not a {quantity}")
        channels.append(channel if number > 0 else replace(channel, values=-channel.values))
    labels = [label for channel in channels if (label := _label(channel))]
    phases = "".join(phase for phase, _ in labels)
    if len(channels) == 3 or len(set(phases)) < len(channels):
        phases = PHASES[: len(channels)]
    return PhaseSet(tuple(channels), phases, bool(labels) and all(between for _, between in labels))


def _sets(recording: Recording, quantity: Quantity) -> list[PhaseSet]:
    """A set runs on through the file's channels until a phase comes again."""
    sets = []
    for line_to_line in (False, True):
        groups: list[dict[str, Channel]] = []
        for channel in recording.channels:
            label = _label(channel) if channel.quantity == quantity else None
            if label and label[1] == line_to_line:
                if not groups or label[0] in groups[-1]:
                    groups.append({})
                groups[-1][label[0]] = channel
        for group in groups:
            phases = "".join(sorted(group))
            sets.append(PhaseSet(tuple(group[phase] for phase in phases), phases, line_to_line))
    return sets


def _label(channel: Channel) -> tuple[str, bool] | None:
    """The channel's phase and whether it is line to line. Some recorders fill the phase field with codes."""
    name, field = channel.name.upper(), channel.phase.upper()
    if field == "N" or _RESIDUAL.search(name):
        return None
    from_field = re.fullmatch(_SIGNS, field)
    from_name = _IN_NAME.search(name)
    match = from_name or from_field if field.isdigit() else from_field or from_name
    match = match or _LAST_WORD.search(name)
    if match is None:
        return None
    phases = "".join(sorted({_PHASE_OF_SIGN[sign] for sign in match.groups() if sign}))
    return _PHASE_OF_PAIR.get(phases, phases), len(phases) == 2


def _is_live(recording: Recording, channel: Channel) -> bool:
    """Whether most of its energy is within half the nominal frequency of it. An unused input holds noise."""
    for stretch in waveform_stretches(recording, channel.values):
        cycles = (recording.time_s[stretch] - recording.time_s[stretch.start]) * recording.frequency_hz
        values = channel.values[stretch]
        block = (cycles / 2).astype(np.intp)
        counts = np.maximum(np.bincount(block), 1)
        in_band = 0.0
        for order in (0.5, 1.0, 1.5):
            turned = values * np.exp(-2j * np.pi * order * cycles)
            squared = np.bincount(block, turned.real) ** 2 + np.bincount(block, turned.imag) ** 2
            in_band += 2 * float(np.sum(squared / counts))
        if in_band > 0.6 * np.sum(values**2):
            return True
    return False


def _listing(channels: Sequence[Channel]) -> str:
    listed = ", ".join(f'{one.number} "{one.name}" ({one.unit})' for one in channels[:_MOST_LISTED])
    more = len(channels) - _MOST_LISTED
    return f"{listed} and {more} more" if more > 0 else listed
