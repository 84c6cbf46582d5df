"""What a log's column holds, from its Portuguese or English name."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import lru_cache
from typing import Literal, TypeAlias

from ingest.files.cells import folded
from ingest.files.dates import ZONE, zone_named
from ingest.files.numbers import DURATION_UNITS, VOLTAGE_UNITS
from ingest.files.options import DateOrder
from ingest.meters.units import phases_named

Statistic: TypeAlias = Literal["plain", "min", "max", "mean", "worst", "depth"]
"""What a voltage's name says of it. A "depth" may be what fell or what was left: makers disagree."""

UNIT_PREFERENCE = ("pu", "percent", "volts", "kv", "ms", "s", "cycles", "min", None)
INDICATOR_FIELDS = ("thd", "pst", "unbalance", "dttp", "dtti", "dtt3")
"""What a log of readings may have beside its voltages."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FILLERS = _words("de da do of the e and em in at event evento sag dip vtcd afundamento ocorrencia local")
_METER = _words(
    "meter medidor device equipamento instrument instrumento analyzer analisador qualimetro ponto"
)
_NAMING = _words("id name nome codigo code medicao")
_PHASE = _words("phase phases fase fases ph channel canal ch")
_AFFECTED = _words("affected afetada afetadas s worst pior critica")
_WHEN = _words("date data day dia time hora horario instante timestamp datetime stamp datahora ts when iso")
_START = _words("start started starttime startdate begin beginning inicio inicial from onset")
_END = _words("end ended endtime enddate stop finish fim final termino to until")
_ZONE = _words("zone timezone tz fuso offset")
_DURATION = _words("duration duracao dur")
_MILLISECONDS = frozenset(word for word, unit in DURATION_UNITS.items() if unit == "ms")
_TYPE = _words("type tipo kind category categoria class classe classification classificacao disturbio")
_RESIDUAL = _words("residual remanescente remaining retained vres ures res")
_VOLTAGE = _RESIDUAL - {"res"} | _words(
    "voltage tensao amplitude magnitude mag vrms urms rms vmin umin vmax umax extreme extremo extrema v u "
    "vavg uavg vmed umed"
)
_STATISTICS: dict[Statistic, frozenset[str]] = {
    "depth": _words("depth profundidade drop queda"),
    "mean": _words("avg average mean med media medio vavg uavg vmed umed"),
    "min": _words("min minimum minima minimo vmin umin"),
    "max": _words("max maximum maxima maximo vmax umax"),
    "worst": _words("worst pior extreme extremo extrema"),
}
_OF_VOLTAGE = _words("value valor eficaz res phase fase").union(*_STATISTICS.values())
_OF_NOMINAL = _words("nominal nom vn un vnom unom ref")
_PREFAULT = _words("prefault prefalta pre")
_OF_PREFAULT = _words("fault falta")

_DATE_PATTERN = re.compile(
    r"\b(?:(?:dd|mm|aa|yy|aaaa|yyyy|hh?|ss)[-/.:, ])+(?:dd|mm|aa|yy|aaaa|yyyy|ss|[sf0]+|ms)\b"
)
_HEADER_ZONE = re.compile(rf"(?<![a-z])(?=utc|gmt|brt)(?:{ZONE})(?![a-z])")
_PHASE_WORD = re.compile(r"(?:[abcrst]|l?[123])n?|ab|bc|ca|rs|st|tr|l?(?:12|23|31)")
_JOINED_PHASE = re.compile(rf"^([vu])(?!tr$)({_PHASE_WORD.pattern})$")
_PHASE_PAIR = re.compile(r"\b([vu]?)l([123])[- ]?l([123])\b")
_THE_DIP_ITSELF = re.compile(r"(voltage|rms|[vu])[ _]?(dip|sag)|afundamento d[ea] tensao")
_DIP = re.compile(r"(?<![a-z])(dip|sag|afundamento)(?![a-z])")

_OF_INDICATORS = _words("voltage tensao phase fase total % pct percent pu value valor") | _STATISTICS["mean"]
_OF_PHASE = r"(?:[vu]?(?P<phase>(?:[abcrst]|l?[123])n?|ab|bc|ca|12|23|31)|[vu])?"
_INDICATORS = {
    "dttp": "dttp",
    "dtti": "dtti",
    "dtt3": "dtt3",
    "thd": "thd|dht|dtt",
    "pst": "(?:flicker)?pst",
    "unbalance": "fd|unbalance|unbal|imbalance|(?:fator)?desequilibrio",
}


@dataclass(frozen=True, slots=True)
class Column:
    field: str
    """meter, phase, type, edge, start, end, millisecond, zone, duration, voltage, prefault, thd, pst…"""
    phase: str = ""
    """In a log with a column for each phase. Two letters name a voltage between lines."""
    unit: str | None = None
    zone: tzinfo | None = None
    date_order: DateOrder | None = None
    statistic: Statistic = "plain"
    is_vague: bool = False
    """Its name, such as "Max (%)", does not say that it is a voltage. A column that says so is preferred."""
    index: int = 0
    header: str = ""


@lru_cache(maxsize=4096)
def recognise(header: str) -> Column | None:
    if re.fullmatch(r"(fase|phase) ?\(s\)( afetada\(s\))?", folded(header)):
        return described(header, "phase", "")
    tokens = _tokens(header)
    if field := _field_without_phase(tokens):
        return described(header, field, "")
    return _quantity(header, tokens) or _indicator(header, tokens)


def described(header: str, field: str, phase: str) -> Column:
    """The column, with what its header says of its unit, its zone and its order of day and month."""
    text = folded(header)
    zone = _HEADER_ZONE.search(text)
    order: DateOrder | None = (
        "dmy" if re.search(r"\bdd.mm.[ay]", text) else "mdy" if re.search(r"\bmm.dd.[ay]", text) else None
    )
    unit = _unit(_tokens(header), DURATION_UNITS if field == "duration" else VOLTAGE_UNITS)
    return Column(field, phase, unit, zone_named(zone[0]) if zone else None, order, header=header)


def _tokens(header: str) -> list[str]:
    text = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))
    text = _HEADER_ZONE.sub(" ", _DATE_PATTERN.sub(" ", text)).replace("p.u", "pu").replace("_", " ")
    text = _PHASE_PAIR.sub(r"\1 \2\3", text)
    words = (
        _JOINED_PHASE.sub(r"\1 \2", word) for word in re.findall(r"[uv]l?\dn|l\dn|[a-z]+\d*|\d+|%", text)
    )
    return [word for word in " ".join(words).split() if word not in _FILLERS]


def _unit(tokens: list[str], units: dict[str, str]) -> str | None:
    """A leading V is the quantity's name, as in "V (pu)" and "Va"."""
    named = [
        units[word] for position, word in enumerate(tokens) if word in units and (position or word != "v")
    ]
    return min(named, key=UNIT_PREFERENCE.index, default=None)


def _field_without_phase(tokens: list[str]) -> str | None:
    words = set(tokens)
    for field, names, extras in (
        ("meter", _METER, _NAMING),
        ("phase", _PHASE, _AFFECTED | _NAMING),
        ("type", _TYPE, _NAMING),
        ("zone", _ZONE, _WHEN),
        ("end", _END, _WHEN),
        ("start", _START | _WHEN, frozenset()),
        ("millisecond", _MILLISECONDS, _START | _END),
    ):
        if words & names and words <= names | extras and tokens != ["fase", "s"] and tokens != ["phase", "s"]:
            return field
    return None


def _quantity(header: str, tokens: list[str]) -> Column | None:
    """A duration, a pre-fault voltage or a voltage."""
    words = set(tokens)
    is_duration = bool(words & _DURATION)
    words -= (DURATION_UNITS if is_duration else VOLTAGE_UNITS).keys() - {"v"}
    phase_words = {word for word in words if _PHASE_WORD.fullmatch(word)}
    if len(phase_words) > 1:
        return None
    phase = phases_named("".join(phase_words))
    words -= phase_words | ({"n"} if phase else set())
    if is_duration:
        fits = words <= _DURATION | _PHASE | {"total", "tempo", "time"}
        return described(header, "duration", phase) if fits else None
    unit = _unit(tokens, VOLTAGE_UNITS)
    if unit in ("pu", "percent"):
        words -= _OF_NOMINAL
    if words & _PREFAULT:
        fits = words <= _PREFAULT | _OF_PREFAULT | _VOLTAGE | _OF_VOLTAGE
        return described(header, "prefault", phase) if fits else None
    statistic = _statistic(folded(header), words, bool(unit) or "v" in words)
    is_named = bool(words & _VOLTAGE or (phase and unit))
    # With no word for a voltage, the A of "Max (A)" is an ampere.
    if not words <= _VOLTAGE | _OF_VOLTAGE or not (is_named or (statistic != "plain" and not phase)):
        return None
    return replace(described(header, "voltage", phase), statistic=statistic, is_vague=not is_named)


def _statistic(header: str, words: set[str], has_unit: bool) -> Statistic:
    for statistic, names in _STATISTICS.items():
        if words & names:
            return statistic
    # "Voltage dip (%)" and "Dip (%)" name the dip, where "Dip voltage" and "Residual" name what is left.
    is_the_dip = _THE_DIP_ITSELF.search(header) or (
        has_unit and words <= {"v"} | _PHASE and _DIP.search(header)
    )
    return "depth" if is_the_dip and words <= {"voltage", "tensao", "rms", "v", "u"} | _PHASE else "plain"


def _indicator(header: str, tokens: list[str]) -> Column | None:
    """Of the voltage only: the THD of a current, such as "THD I1", is none."""
    name = "".join(word for word in tokens if word not in _OF_INDICATORS)
    for field, names in _INDICATORS.items():
        if found := re.fullmatch(f"(?:{names}){_OF_PHASE}", name) or re.fullmatch(
            f"{_OF_PHASE}(?:{names})", name
        ):
            return Column(field, phases_named(found["phase"] or ""), header=header)
    return None
