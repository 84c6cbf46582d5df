"""Find the three-phase sets among a recording's channels, or check those that a user chose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.errors import InputError
from analytics.events import PHASES
from analytics.waveforms.phase_names import is_residual, phase_labels
from analytics.waveforms.recording import (
    MIN_SAMPLES_PER_CYCLE,
    Channel,
    Quantity,
    Recording,
    waveform_stretches,
)

_MOST_LISTED = 40


@dataclass(frozen=True, slots=True)
class PhaseSet:
    """One to three channels. Line-to-line channels AB, BC and CA are called A, B and C."""

    channels: tuple[Channel, ...]
    phases: str
    line_to_line: bool
    notes: tuple[str, ...] = ()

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
        return _with_others_named(recording, quantity, choices[0], live, setting)
    if choices:
        listed = (f"{one.numbers} ({', '.join(c.name for c in one.channels)})" for one in choices)
        raise InputError(f"it has several sets of {quantity}s; choose with {setting}: {'; '.join(listed)}")
    raise InputError(
        f"no {quantity} channel was recognised as a phase; if it has any, give A, B and C with {setting}. "
        f"Its channels are {_listing(recording.channels)}"
    )


def _with_others_named(
    recording: Recording, quantity: Quantity, chosen: PhaseSet, live: Sequence[PhaseSet], setting: str
) -> PhaseSet:
    """No live channel is dropped in silence. Where one could be a missing phase, the user is asked."""
    rivals = _unnamed_rivals(recording, quantity, chosen)
    if rivals and len(chosen.channels) < 3:
        raise InputError(
            f"it is not clear which phase each {quantity} is on; give the numbers of A, B and C with "
            f"{setting}. They are {_listing(sorted([*chosen.channels, *rivals], key=lambda one: one.number))}"
        )
    unread = rivals + [channel for one in live if one is not chosen for channel in one.channels]
    note = f"channels {chosen.numbers} are read, and not {_listing(unread)}; {setting} chooses others"
    return replace(chosen, notes=(note,)) if unread else chosen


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
    known = phase_labels([one for one in recording.channels if one.quantity in (quantity, None)])
    labels = [known[channel.number] for channel in channels if channel.number in known]
    phases = "".join(phase for phase, _ in labels)
    if len(channels) == 3 or len(set(phases)) < len(channels):
        phases = PHASES[: len(channels)]
    return PhaseSet(tuple(channels), phases, bool(labels) and all(between for _, between in labels))


def _sets(recording: Recording, quantity: Quantity) -> list[PhaseSet]:
    """A set runs on through the file's channels until a phase comes again."""
    sets = []
    labels = phase_labels([channel for channel in recording.channels if channel.quantity == quantity])
    for line_to_line in (False, True):
        groups: list[dict[str, Channel]] = []
        for channel in recording.channels:
            label = labels.get(channel.number)
            if label and label[1] == line_to_line:
                if not groups or label[0] in groups[-1]:
                    groups.append({})
                groups[-1][label[0]] = channel
        for group in groups:
            phases = "".join(sorted(group))
            sets.append(PhaseSet(tuple(group[phase] for phase in phases), phases, line_to_line))
    return sets


def _unnamed_rivals(recording: Recording, quantity: Quantity, chosen: PhaseSet) -> list[Channel]:
    """The live channels outside every set that could be phases: their size is that of the chosen ones."""
    size = max(map(_rms, chosen.channels))
    in_sets = {channel.number for one in _sets(recording, quantity) for channel in one.channels}
    # A channel with no known unit counts only if it is named as a phase that the set lacks.
    unitless = phase_labels([channel for channel in recording.channels if channel.quantity is None])
    lacking = {number for number, label in unitless.items() if label.phase not in chosen.phases}
    return [
        channel
        for channel in recording.channels
        if (channel.quantity == quantity or channel.number in lacking)
        and channel.number not in in_sets
        and not is_residual(channel)
        and (channel.number in lacking or size / 3 < _rms(channel) < 3 * size)
        and _is_live(recording, channel)
    ]


def _rms(channel: Channel) -> float:
    return float(np.sqrt(np.mean(np.nan_to_num(channel.values) ** 2)))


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
