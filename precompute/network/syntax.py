"""How OpenDSS splits a line into a command, names and values."""

import re
from collections.abc import Iterator, Sequence

# OpenDSS takes any prefix of a command, and the first that matches wins: this is its order.
COMMANDS = """new edit more m ~ select save show solve enable disable plot reset compile set dump open close
redirect help quit ? next panel sample clear about calcvoltagebases setkvbase buildy get init export fileedit
voltages currents powers seqvoltages seqcurrents seqpowers losses phaselosses cktlosses allocateloads formedit
totals capacity classes userclasses zsc zsc10 zscrefresh ysc puvoltages varvalues varnames buscoords
makebuslist makeposseq reduce interpolate alignfile top rotate vdiff summary distribute di_plot comparecases
yearlycurves cd visualize closedi doscmd estimate reconductor _initsnap _solvenocontrol _samplecontrols
_docontrolactions _showcontrolqueue _solvedirect _solvepflow addbusmarker uuids setloadandgenkv cvrtloadshapes
nodediff rephase setbusxy updatestorage obfuscate latlongcoords batchedit pstcalc variable reprocessbuses
clearbusmarkers relcalc var cleanup finishtimestep nodelist connect disconnect remove calcincmatrix
calcincmatrix_o refine_buslevels calclaplacian exportoverloads exportvviolations zsc012 allpceatbus
allpdeatbus totalpowers giscoords clearall comhelp wait solveall""".split()  # noqa: SIM905

VALUE = r""""[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|[^\s,=]+"""
"""A pattern for one value: bare, or inside any of five pairs of quotes."""

_PARAMETER = re.compile(rf"({VALUE})(?:\s*=\s*({VALUE}|))?")


def full_name(word: str, names: Sequence[str]) -> str | None:
    """What OpenDSS takes a possibly shortened command or property for. `names` are in its order."""
    word = word.lower()
    return word if word in names else next((name for name in names if name.startswith(word)), None)


def parameters(text: str) -> Iterator[tuple[str, str]]:
    """Each name, in lower case, with its value as written. A value given by position has an empty name."""
    for match in _PARAMETER.finditer(text):
        yield ("", match[1]) if match[2] is None else (unquoted(match[1]).lower(), match[2])


def split_object(arguments: str) -> tuple[str, str]:
    """The object that `New` or `Edit` names, such as `Line.l1`, and the text of its properties."""
    match = _PARAMETER.search(arguments)
    return (unquoted(match[2] or match[1]), arguments[match.end() :]) if match else ("", "")


def unquoted(value: str) -> str:
    return value[1:].removesuffix(_CLOSING[value[0]]).strip() if value[:1] in _CLOSING else value


_CLOSING = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
