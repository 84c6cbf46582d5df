"""The statements of an OpenDSS script that define a circuit, and the files that they read.

The script is read here, not by OpenDSS's own `Compile`, so that reports and exports are never written,
errors have a file and a line, and models saved on Windows find their files.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from analytics.encodings import decoded
from analytics.errors import InputError
from precompute.network.syntax import COMMANDS, VALUE, full_name, parameters, unquoted

MAX_FILE_BYTES = 256 * 2**20
MAX_FILES = 5_000
ASSUMED_VARIABLE = "@assumed"
"""By `var @assumed=[z0 source]`, a model says which of its impedances are estimates."""

_DEFINING = frozenset(
    """new edit more select enable disable open close clear calcvoltagebases setkvbase allocateloads
    makebuslist interpolate rotate reconductor setloadandgenkv setbusxy batchedit reprocessbuses remove
    makeposseq""".split()  # noqa: SIM905
)
_CIRCUIT_OPTIONS = (
    "type", "element", "year", "class", "object", "tolerance", "maxiterations", "loadmodel", "loadmult",
    "%growth", "allowduplicates", "voltagebases", "algorithm", "controlmode", "genmult", "allocationfactors",
    "basefrequency", "maxcontroliter", "datapath", "cfactors", "numallociterations", "defaultbasefrequency",
    "earthmodel", "miniterations", "longlinecorrection",
)  # fmt: skip

_FIRST_WORD = re.compile(r"\s*(~|[^\s,=]+)[\s,]*(.*)", re.DOTALL)
_COMMENT = re.compile(r"""("[^"]*"|'[^']*')|(?:!|//).*""")
_VARIABLE = re.compile(r"(?<![^\s,=.(\[{\"'])@\w+")
_DATA_FILE = re.compile(
    rf"""[(\[{{"']\s*(?:sng|dbl)?file\s*=\s*("[^"]*"|'[^']*'|\([^)]*\)|\[[^\]]*\]|[^\s,)\]}}"']+)"""
    rf"|(?<![^\s,~])(?:csv|sng|dbl|pqc)\w*\s*=\s*({VALUE})",
    re.IGNORECASE,
)
"""The name of a file: inside an array, as in `mult=(file=a.csv)`, or as a property, as in `csvfile=a.csv`."""


@dataclass(frozen=True, slots=True)
class DataFile:
    """Coordinates, a load shape or an array that a statement reads."""

    path: Path
    spelling: str
    """Its name as this system finds it from the statement's folder."""


@dataclass(frozen=True, slots=True)
class Statement:
    command: str
    """In full and in lower case."""
    parts: tuple[str | DataFile, ...]
    """What follows the command, cut at the names of files."""
    file: Path
    line: int
    folder: Path
    """Where OpenDSS is to look for the data files."""

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    @property
    def data_files(self) -> list[DataFile]:
        return [part for part in self.parts if isinstance(part, DataFile)]

    def arguments(self, name_of: Callable[[DataFile], str] = lambda data: data.spelling) -> str:
        return "".join(part if isinstance(part, str) else name_of(part) for part in self.parts)


@dataclass(frozen=True, slots=True)
class Script:
    statements: list[Statement] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    """The script files that were opened, from the master on."""


def read_script(path: Path) -> Script:
    """The defining statements of `path` and of the files that it includes, in order."""
    if not path.is_file():
        raise InputError(f"{path}: the model file does not exist")
    reader = _Reader()
    reader.include(path.resolve())
    return reader.script


class _Reader:
    """Follows includes, variables and changes of folder as OpenDSS does."""

    def __init__(self) -> None:
        self.script = Script()
        self._folder = Path()
        self._including: list[Path] = []
        self._line = 0
        self._variables: dict[str, str] = {}

    def include(self, path: Path) -> None:
        self.script.files.append(path)
        self._including.append(path)
        self._folder = path.parent
        for self._line, text in _code_lines(path):
            self._read(*self._split(text))
        self._including.pop()

    def _read(self, command: str, rest: str) -> None:
        if command == "var":
            given = {name: self._expanded(value) for name, value in parameters(rest) if name}
            if ASSUMED_VARIABLE in given:
                self._add("var", f"{ASSUMED_VARIABLE}={given.pop(ASSUMED_VARIABLE)}")
            self._variables |= given
            return
        rest = self._expanded(rest)
        if command in _DEFINING:
            self._add_with_files(command, rest)
        elif command == "clearall":
            self._add("clear")
        elif command in ("redirect", "compile"):
            self._follow(_first_value(rest), stay=command == "compile")
        elif command in ("buscoords", "latlongcoords"):
            folder, (coordinates,) = self._find([_first_value(rest)])
            self._add(command, '"', coordinates, '"', folder=folder)
        elif command == "cd":
            self._change_folder(_first_value(rest))
        elif command in ("set", "solve", "solveall"):
            self._set_options(rest)
            if command != "set":
                self._add("solve")
        elif command == "doscmd":
            raise self._error("a model may not run a shell command")

    def _split(self, text: str) -> tuple[str, str]:
        """The full name of a line's command, and what follows it."""
        match = _FIRST_WORD.match(self._expanded(text) if text.startswith("@") else text)
        word, rest = (match[1], match[2]) if match else (text, "")
        if rest.startswith("="):
            element, _, name = word.rpartition(".")
            return ("edit", f"{element} {name}{rest}") if element else ("more", f"{name}{rest}")
        command = full_name(word, COMMANDS)
        if command is None:
            raise self._error(f'"{word[:40].lower()}" is not an OpenDSS command that Sagwatch knows')
        return "more" if command in ("m", "~") else command, rest

    def _expanded(self, text: str) -> str:
        def value_of(match: re.Match[str]) -> str:
            value = self._variables.get(match[0].lower(), match[0])
            return value if re.search(r"[\s,]", value) else unquoted(value)

        expanded = _VARIABLE.sub(value_of, text) if self._variables else text
        if len(expanded) > len(text) + 2**20:
            raise self._error("its variables add more than 1 MB to this line")
        return expanded

    def _add(self, command: str, *parts: str | DataFile, folder: Path | None = None) -> None:
        file = self._including[-1]
        self.script.statements.append(Statement(command, parts, file, self._line, folder or file.parent))

    def _add_with_files(self, command: str, rest: str) -> None:
        spans = []
        for match in _DATA_FILE.finditer(rest):
            value = match[1] or match[2]
            if name := unquoted(value):
                start = match.end() - len(value) + value.index(name)
                spans.append((start, start + len(name)))
        if not spans:
            self._add(command, rest)
            return
        folder, files = self._find([rest[start:end] for start, end in spans])
        parts: list[str | DataFile] = []
        done = 0
        for (start, end), file in zip(spans, files, strict=True):
            parts += (rest[done:start], file)
            done = end
        self._add(command, *parts, rest[done:], folder=folder)

    def _set_options(self, rest: str) -> None:
        for name, value in parameters(rest):
            option = full_name(name, _CIRCUIT_OPTIONS) if len(name) > 2 else None
            if option == "datapath":
                self._change_folder(unquoted(value))
            elif option is not None:
                self._add_with_files("set", f"{option}={value}")

    def _follow(self, name: str, stay: bool) -> None:
        """`Compile` stays in the folder of the file that it read, and `Redirect` comes back."""
        included = self._find([name])[1][0].path
        if included in self._including:
            raise self._error(f"{included.name} includes itself")
        if len(self.script.files) >= MAX_FILES:
            raise self._error(f"a model may include at most {MAX_FILES} files")
        before = self._folder
        self.include(included)
        self._folder = included.parent if stay else before

    def _change_folder(self, name: str) -> None:
        """A folder that exists only on the author's computer is ignored."""
        folder = self._folder / _spelling(self._folder, name)
        if _exists(folder) and folder.is_dir():
            self._folder = folder.resolve()

    def _find(self, names: Sequence[str]) -> tuple[Path, list[DataFile]]:
        """The files, and the folder that has them: the current one, or else that of the script."""
        for folder in (self._folder, self._including[-1].parent):
            spellings = [_spelling(folder, name) for name in names]
            missing = [
                name
                for name, spelling in zip(names, spellings, strict=True)
                if not (_exists(folder / spelling) and (folder / spelling).is_file())
            ]
            if not missing:
                files = [DataFile((folder / each).resolve(), each.as_posix()) for each in spellings]
                for file in files:
                    _check_size(file.path)
                return folder, files
        raise self._error(f'the file "{missing[0]}" does not exist')

    def _error(self, text: str) -> InputError:
        return InputError(f"{self._including[-1]}:{self._line}: {text}")


def _first_value(text: str) -> str:
    return next((unquoted(value) for _, value in parameters(text)), "")


def _spelling(folder: Path, name: str) -> Path:
    """A file's name as Windows would find it from `folder`: with either slash, and in any case."""
    found = Path()
    for part in Path(name.replace("\\", "/")).parts:
        parent = folder / found
        if not _exists(parent / part) and _exists(parent) and parent.is_dir():
            spellings = (part.lower(), f"{part.lower()}.dss")
            part = next((p.name for p in sorted(parent.iterdir()) if p.name.lower() in spellings), part)
        found /= part
    return found


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # a name that is too long, for one
        return False


def _check_size(path: Path) -> None:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: a model file may have at most {MAX_FILE_BYTES // 2**20} MB")


def _code_lines(path: Path) -> Iterator[tuple[int, str]]:
    _check_size(path)
    in_block_comment = False
    for number, line in enumerate(re.split(r"\r\n|\r|\n", decoded(path.read_bytes())), start=1):
        if in_block_comment or line.lstrip().startswith("/*"):
            in_block_comment = "*/" not in line
        elif code := _COMMENT.sub(lambda match: match[1] or "", line).strip(" \t\x1a\xa0"):
            yield number, code
