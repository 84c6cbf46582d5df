"""The melting and clearing curves of K, T and H fuse links, by name.

A link is fixed by the least currents that melt it in 300 s, 10 s and 0.1 s. Those of K and T links from 6 A
up are IEEE C37.42's, and those of H links up to 5 A are NBR 7282's; they were not read from the standards'
own text. The rest follow one maker's published curves.
"""

import math
import re
from functools import cache
from typing import TypeAlias

Curve: TypeAlias = tuple[tuple[float, float], ...]
"""Amperes and seconds, by rising current."""

MELTING_A: dict[str, tuple[float, float, float]] = {
    "0.5H": (1.6, 4.0, 40), "1H": (2.5, 6.8, 53), "2H": (3.5, 9.2, 89), "3H": (4.7, 11.3, 89),
    "5H": (7.4, 15.3, 89), "8H": (12.9, 15.7, 89),
    "1K": (2, 2.2, 13), "2K": (4, 4.4, 28), "3K": (6, 7.2, 44), "5K": (10, 10.8, 54),
    "6K": (12, 13.5, 72), "8K": (15, 18, 97), "10K": (19.5, 22.5, 128), "12K": (25, 29.5, 166),
    "15K": (31, 37, 215), "20K": (39, 48, 273), "25K": (50, 60, 350), "30K": (63, 77.5, 447),
    "40K": (80, 98, 565), "50K": (101, 126, 719), "65K": (128, 159, 918), "80K": (160, 205, 1180),
    "100K": (200, 258, 1520), "140K": (310, 430, 2470), "200K": (480, 760, 3880),
    "6T": (12, 15.3, 120), "8T": (15, 20.5, 166), "10T": (19.5, 26.5, 224), "12T": (25, 34.5, 296),
    "15T": (31, 44.5, 388), "20T": (39, 57, 496), "25T": (50, 73.5, 635), "30T": (63, 93, 812),
    "40T": (80, 120, 1040), "50T": (101, 152, 1310), "65T": (128, 195, 1650), "80T": (160, 248, 2080),
    "100T": (200, 319, 2620), "140T": (310, 520, 4000), "200T": (480, 850, 6250),
}  # fmt: skip
"""The least currents that melt each link in 300 s, 10 s and 0.1 s."""

_TOLERANCE = {"K": (1.2, 1.3, 1.2), "T": (1.2, 1.3, 1.2), "H": (1.25, 1.25, 1.4)}
"""How much more current the slowest link of a batch needs, at those three times."""
_ARCING_S = 0.0133
"""0.8 of a cycle at 60 Hz: an expulsion fuse clears only at a current zero."""
_TIMES_S = (10.0, 3.0, 1.0, 0.3, 0.1, 0.03, 0.01)
_NAME = re.compile(r"(\d+(?:[.,]\d+)?)\s*([A-Z]+)")


def rating_of(text: str) -> tuple[float, str] | None:
    """The amperes and the letters of a name such as `15K`, `0,5H` or `05H`, the last two being 0.5 A."""
    match = _NAME.fullmatch(text.strip().upper())
    if match is None:
        return None
    digits = match[1].replace(",", ".")
    if match[2] == "H" and re.fullmatch(r"0\d", digits):
        digits = f"0.{digits[1]}"
    return (float(digits), match[2]) if float(digits) > 0 else None


def link_name(text: str) -> str | None:
    """The usual spelling of a standard link, or None if `text` names none."""
    rating = rating_of(text)
    name = rating and f"{rating[0]:g}{rating[1]}"
    return name if name in MELTING_A else None


def nearest_link(rated_a: float, speed: str) -> str:
    """The standard link of speed K, T or H whose rating is nearest in proportion."""
    names = (name for name in MELTING_A if name.endswith(speed))
    return min(names, key=lambda name: abs(math.log(float(name[:-1]) / rated_a)))


@cache
def melting_curve(name: str) -> Curve:
    """The least time to melt."""
    return _heating(*MELTING_A[name], _TIMES_S)


@cache
def clearing_curve(name: str) -> Curve:
    """The longest time to melt and then put out the arc."""
    long_a, middle_a, short_a = (
        a * more for a, more in zip(MELTING_A[name], _TOLERANCE[name[-1]], strict=True)
    )
    melting = _heating(long_a, middle_a, short_a, (*_TIMES_S, 0.003, 0.0003))
    return tuple((current_a, time_s + _ARCING_S) for current_a, time_s in melting)


def _heating(long_a: float, middle_a: float, short_a: float, times_s: tuple[float, ...]) -> Curve:
    """I² = I₀² + k / t through the 10 s and 0.1 s currents: a steady loss, and a fixed heat to melt."""
    k = (short_a**2 - middle_a**2) / (1 / 0.1 - 1 / 10)
    return ((long_a, 300.0), *((math.sqrt(middle_a**2 + k * (1 / t - 1 / 10)), t) for t in times_s))
