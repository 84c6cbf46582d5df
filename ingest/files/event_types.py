"""What a log's own words say of a row: which kind of disturbance it is, and whether it begins or ends one."""

import re
from functools import lru_cache
from typing import Literal, TypeAlias

from ingest.files.cells import folded

EventType: TypeAlias = Literal["sag", "swell", "interruption", "variation", "other"]
"""A "variation" is any of the first three. An "other" is no variation of the RMS voltage."""
Edge: TypeAlias = Literal["in", "out"]

_TYPES: tuple[tuple[EventType, str], ...] = (
    ("other", r"(over|under|sobre|sub)?-?(current|corrente|freq)|inrush|rvc\b|(rapid|fast)|variac\w+ rapida"),
    ("interruption", r"interrup|intrpt|outage|blackout|falta de (energia|tensao)|i[mt]t\b"),
    ("sag", r"sags?\b|dips?\b|afund|under ?-?volt|sub-?tensao|a[mt]t\b"),
    ("swell", r"swell|elevac|over ?-?volt|sobre-?tensao|e[mt]t\b"),
    ("variation", r"vtcd|vtld|rms\b|curta duracao|longa duracao"),
    (
        "other",
        r"transi|tran\b|impuls|spike|surge|surto|unbal|imbal|desequil|desbalanc|assimetr|asymmetr|"
        r"thd|dtt|dht|harmon|distor|flicker|flutuac|cintilac|p[sl]t\b|notch|"
        r"wave ?(shape|form)|forma de onda|signal|sinaliz",
    ),
)
_TRANSIENT_OVERVOLTAGE = re.compile(r"transient over|sobre-?tensao transit")
_EDGES: tuple[tuple[Edge, str], ...] = (
    ("in", r"in|on|start|started|begin|inicio|entrada|entrou"),
    ("out", r"out|off|end|ended|stop|fim|final|termino|saida|saiu"),
)


@lru_cache(maxsize=4096)
def event_type(text: str) -> EventType | None:
    """The first match counts, so a "current swell" is no swell, and a "transient dip" is a sag."""
    words = _spaced(text)
    if _TRANSIENT_OVERVOLTAGE.search(words):
        return "other"
    return next((kind for kind, names in _TYPES if re.search(rf"\b(?:{names})", words)), None)


@lru_cache(maxsize=4096)
def edge(text: str) -> Edge | None:
    """From "IN" and "OUT", or from a type such as "Dip start" or "Fim de afundamento"."""
    words = _spaced(text)
    for name, names in _EDGES:
        beside_type = event_type(text) and re.search(rf"^(?:{names})\b|\b(?:{names})\W*$", words)
        if beside_type or re.fullmatch(names, words):
            return name
    return None


def _spaced(text: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|_", " ", text))
