"""The statements of an OpenDSS script that define a circuit, and nothing that acts outside it.

The script is read here, not by OpenDSS's own `Compile`, so that reports and exports are never written,
errors have a file and a line, and models saved on Windows find their files.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from analytics.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_FILES = 5_000

# OpenDSS takes any prefix of a command, and the first that matches wins: this is its order.
_COMMANDS = """new edit more m ~ select save show solve enable disable plot reset compile set dump open close
redirect help quit ? next panel sample clear about calcvoltagebases setkvbase buildy get init export fileedit
voltages currents powers seqvoltages seqcurrents seqpowers losses phaselosses cktlosses allocateloads formedit
totals capacity classes userclasses zsc zsc10 zscrefresh ysc puvoltages varvalues varnames buscoords
makebuslist makeposseq reduce interpolate alignfile top rotate vdiff summary distribute di_plot comparecases
yearlycurves cd visualize closedi doscmd estimate reconductor addbusmarker uuids setloadandgenkv
cvrtloadshapes nodediff rephase setbusxy updatestorage obfuscate latlongcoords batchedit pstcalc variable
reprocessbuses clearbusmarkers relcalc var cleanup finishtimestep nodelist remove
giscoords clearall""".split()  # noqa: SIM905
_DEFINING = frozenset(
    """new edit more m ~ select enable disable open close clear calcvoltagebases setkvbase allocateloads
    makebuslist interpolate rotate reconductor setloadandgenkv setbusxy batchedit reprocessbuses var
    remove""".split()  # noqa: SIM905
)
_CIRCUIT_OPTIONS = (
    "defaultbasefrequency", "basefrequency", "voltagebases", "controlmode", "maxcontroliter", "maxiterations",
    "miniterations", "tolerance", "algorithm", "loadmodel", "loadmult", "genmult", "earthmodel", "cfactors",
    "allocationfactors", "allowduplicates", "longlinecorrection", "numallociterations",
)  # fmt: skip

_FIRST_WORD = re.compile(r"\s*(~|[^\s,=]+)[\s,]*(.*)", re.DOTALL)
_VALUE = r"""("[^"]*"|'[^']*'|\([^)]*\)|\[[^\]]*\]|\{[^}]*\}|[^\s,]+)"""
_OPTION = re.compile(rf"([%\w]+)\s*=\s*{_VALUE}")
_FILE_NAME = re.compile(rf"(?:file\s*=\s*)?{_VALUE}", re.IGNORECASE)
_COMMENT = re.compile(r"""("[^"]*"|'[^']*')|(?:!|//).*""")
_PLUG_IN = re.compile(r"\b(us(e(r(m\w*)?)?)?|shaft(m\w*)?|dynad(ll?)?)\s*=", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Statement:
    text: str
    file: Path
    line: int
    data_file: Path | None = None
    """The coordinates that it reads."""

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"


def read_script(path: Path) -> list[Statement]:
    """The defining statements of `path` and of the files that it includes, in order."""
    if not path.is_file():
        raise InputError(f"{path}: the model file does not exist")
    return list(_statements(path.resolve(), (), []))


def _statements(path: Path, including: tuple[Path, ...], opened: list[Path]) -> Iterator[Statement]:
    opened.append(path)
    for number, text in _code_lines(path):
        here = Statement(text, path, number)
        command, rest = _split(here)
        if command == "doscmd" or (command in _DEFINING and _PLUG_IN.search(text)):
            raise InputError(f"{here.place}: a model may not run a shell command or load a plug-in library")
        if command in _DEFINING:
            yield here
        elif command in ("redirect", "compile"):
            included = _named_file(here, rest)
            if included in (*including, path):
                raise InputError(f"{here.place}: {included.name} includes itself")
            if len(opened) >= MAX_FILES:
                raise InputError(f"{here.place}: a model may include at most {MAX_FILES} files")
            yield from _statements(included, (*including, path), opened)
        elif command in ("buscoords", "latlongcoords"):
            coordinates = _named_file(here, rest)
            yield Statement("makebuslist", path, number)
            yield Statement(f'{command} "{coordinates}"', path, number, coordinates)
        elif command in ("set", "solve"):
            for name, value in _OPTION.findall(rest):
                if len(name) > 2 and any(option.startswith(name.lower()) for option in _CIRCUIT_OPTIONS):
                    yield Statement(f"set {name}={value}", path, number)


def _code_lines(path: Path) -> Iterator[tuple[int, str]]:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: a model file may have at most {MAX_FILE_BYTES // 2**20} MB")
    in_block_comment = False
    for number, line in enumerate(re.split(r"\r\n|\r|\n", _decode(path.read_bytes())), start=1):
        if in_block_comment or line.lstrip().startswith("/*"):
            in_block_comment = "*/" not in line
        elif code := _COMMENT.sub(lambda match: match[1] or "", line).strip(" \t\x1a\xa0"):
            yield number, code


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")  # what OpenDSS's own editor saves


def _split(statement: Statement) -> tuple[str, str]:
    """The full name of a statement's command, and what follows it."""
    match = _FIRST_WORD.match(statement.text)
    word, rest = (match[1].lower(), match[2]) if match else (statement.text, "")
    if rest.startswith("="):
        return "edit", rest  # class.name.property=value
    command = word if word in _COMMANDS else next((c for c in _COMMANDS if c.startswith(word)), None)
    if command is None:
        raise InputError(f'{statement.place}: "{word[:40]}" is not an OpenDSS command that Sagwatch knows')
    return command, rest


def _named_file(statement: Statement, arguments: str) -> Path:
    """The file that a statement names, found as Windows would: either slash, and in any case."""
    match = _FILE_NAME.match(arguments)
    name = match[1].strip("\"'()[]{}") if match else ""
    found = statement.file.parent
    for part in Path(name.replace("\\", "/")).parts:
        if not (found / part).exists() and found.is_dir():
            spellings = (part.lower(), f"{part.lower()}.dss")
            part = next((p.name for p in sorted(found.iterdir()) if p.name.lower() in spellings), part)
        found /= part
    if not found.is_file():
        raise InputError(f'{statement.place}: the file "{name}" does not exist')
    return found.resolve()
