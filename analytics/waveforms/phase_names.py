"""Which phase a recorder's channel is on, from its phase field or its name."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from analytics.events import PHASES
from analytics.waveforms.recording import Channel

_COMMON = ("ABC", "123", "RST", "АВС")  # the last is Cyrillic
_PHASE_OF_SIGN = dict(zip("".join(_COMMON), PHASES * 4, strict=True))
_PHASE_OF_PAIR = {"AB": "A", "BC": "B", "AC": "C"}
_OTHER_SCHEMES = ("RYB", "RWB", "UVW", "XYZ", "ABV")
"""These reuse letters of the common ones, so they are known only by three channels together."""
_ONLY_IN_ORDER = "ABV"
"""Azul, branca and vermelha. Some utilities count from vermelha, so another order in a file is in doubt."""
_COLOURS = {"RED": "R", "YELLOW": "Y", "BLUE": "B", "WHITE": "W", "AZUL": "A", "BRANC": "B", "VERMELH": "V"}
_COLOUR = re.compile(rf"(?<![A-Z])([UVI]?)({'|'.join(_COLOURS)})[AO]?(?![A-Z])")
_RESIDUAL = re.compile(r"(?<![A-Z])[UVI][0ONG](?![A-Z])|NEUTR|RESID")


class Label(NamedTuple):
    phase: str
    """Line-to-line channels AB, BC and CA are called A, B and C."""
    line_to_line: bool


def _patterns(letters: str) -> tuple[re.Pattern[str], ...]:
    """For the phase field, for a name such as "Va" or "fase R", and for a name's last word."""
    signs = rf"(?:L?([123])(?:-?L?([123]))?|([{letters}])(?:-?([{letters}]))?)(?:-?[NEG])?"
    in_name = rf"(?<![A-Z])(?:[UVI]|PHASE|FASE)[ _-]?{signs}(?![A-Z])"
    return tuple(map(re.compile, (signs, in_name, rf"(?:^|[ _:-]){signs}$")))


_COMMON_PATTERNS = _patterns("ABCRSTАВС")
_OTHER_PATTERNS = _patterns("ABRUVWXYZ")


def is_residual(channel: Channel) -> bool:
    return channel.phase.upper() == "N" or bool(_RESIDUAL.search(channel.name.upper()))


def phase_labels(channels: Sequence[Channel]) -> dict[int, Label]:
    """By channel number, for those of one quantity whose phase is sure."""
    labels = {}
    for channel in channels:
        if signs := _signs(channel, _COMMON_PATTERNS):
            labels[channel.number] = _label({_PHASE_OF_SIGN[sign] for sign in signs})
    others = [(one.number, signs) for one in channels if (signs := _signs(one, _OTHER_PATTERNS))]
    while len(others) >= 3:
        numbers, three = zip(*others[:3], strict=True)
        scheme = next((one for one in _OTHER_SCHEMES if set(one) == set("".join(three))), None)
        if scheme is None or len({frozenset(signs) for signs in three}) < 3 or len(set(map(len, three))) > 1:
            del others[0]
            continue
        found = [_label({PHASES[scheme.index(sign)] for sign in signs}) for signs in three]
        labels |= zip(numbers, found, strict=True)
        if scheme == _ONLY_IN_ORDER and "".join(label.phase for label in found) != PHASES:
            labels = {number: label for number, label in labels.items() if number not in numbers}
        del others[:3]
    return labels


def _label(phases: set[str]) -> Label:
    name = "".join(sorted(phases))
    return Label(_PHASE_OF_PAIR.get(name, name), len(name) == 2)


def _signs(channel: Channel, patterns: tuple[re.Pattern[str], ...]) -> str:
    """Its one or two letters or digits. Some recorders fill the phase field with numbers of their own."""
    if is_residual(channel):
        return ""
    name, field = (
        _COLOUR.sub(lambda found: found[1] + _COLOURS[found[2]], text.upper())
        for text in (channel.name, channel.phase)
    )
    from_field, from_name = patterns[0].fullmatch(field), patterns[1].search(name)
    match = from_name or from_field if field.isdigit() else from_field or from_name
    match = match or patterns[2].search(name)
    return "".join(filter(None, match.groups())) if match else ""
