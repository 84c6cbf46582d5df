"""Open a COMTRADE recording: a .cfg with its .dat, a .cff, or a zip archive of either."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path, PurePosixPath

import numpy as np

from analytics.encodings import likely_encoding
from analytics.errors import InputError
from analytics.waveforms.recording import Channel, Floats, Quantity, Recording, assumed_zone_note
from ingest.meters.clocks import instant_of
from ingest.meters.messages import Unusable
from ingest.recordings.configuration import AnalogDefinition, Configuration, parse_configuration
from ingest.recordings.samples import parse_samples
from ingest.recordings.text import decode

MAX_FILE_BYTES = 256 * 2**20
MAX_UNZIPPED_BYTES = 64 * 2**20
_SUFFIXES = (".cfg", ".dat", ".cff")

_ZIP_MARK = b"PK\x03\x04"
_SECTION = re.compile(
    rb"(?<![^\r\n])[ \t]{0,9}-{2,9} {0,9}file type[: ]{1,9}(CFG|INF|HDR|DAT)[^\r\n]{0,80}(?:\r\n|\n|\r)", re.I
)
_VOLTS = ("v", "volt", "volts", "в")
_AMPERES = ("a", "amp", "amps", "ampere", "amperes", "а")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "к": 1e3, "m": 1e-3, "M": 1e6}
_LARGEST_VALUE = 1e12


@dataclass(frozen=True, slots=True)
class ReadingOptions:
    zone: tzinfo | None
    """Of a recorder's clock, where its file does not say. With None, such a file is refused."""
    assumed_zone: bool = False
    """Whether to note that `zone` was used."""
    encoding: str | None = None


@dataclass(frozen=True, slots=True)
class _Part:
    name: str
    content: bytes
    first_line: int = 1


def read_recording(path: Path, options: ReadingOptions) -> Recording:
    suffix = path.suffix.lower()
    part = _read(path)
    if suffix == ".cfg":
        return _recording(part, _read(_beside(path, ".dat")), options)
    if suffix == ".dat":
        return _recording(_read(_beside(path, ".cfg")), part, options)
    return parse_recording(part.name, part.content, options)


def parse_recording(name: str, content: bytes, options: ReadingOptions) -> Recording:
    """A recording that is one run of bytes: a .cff file or a zip archive."""
    parts = _unzipped(name, content) if content.startswith(_ZIP_MARK) else _sections(name, content)
    return _recording(*parts, options)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put a file's name before the problems that the analysis finds in it."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{source}: {problem}" for problem in error.problems)) from None


def _read(path: Path) -> _Part:
    return _Part(str(path), read_content(path))


def read_content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1) if path.stat().st_size <= MAX_FILE_BYTES else None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if content is None or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: it is over the limit of {MAX_FILE_BYTES >> 20} MB for a recording")
    return content


def _beside(path: Path, suffix: str) -> Path:
    wanted = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
    if wanted.exists():
        return wanted
    for other in sorted(path.parent.iterdir()):
        if other.name.lower() == wanted.name.lower():
            return other
    raise InputError(f"{path}: its other half, {wanted.name}, is not in the same folder")


def _sections(name: str, content: bytes) -> tuple[_Part, _Part]:
    is_wide = likely_encoding(content[:64]).startswith(("utf-16", "utf-32"))
    content = decode(content).encode() if is_wide else content.removeprefix(b"\xef\xbb\xbf")
    marks = _SECTION.finditer(content)
    opening = next(marks, None)
    if opening is None or opening[1].upper() != b"CFG":
        raise InputError(
            f'{name}: not a COMTRADE recording: expected a .cfg file, a .cff file that begins with "--- file '
            'type: CFG ---", a zip archive of one recording, or a PQDIF file'
        )
    following = next(marks, None)
    data = following
    while data and data[1].upper() != b"DAT":
        data = next(marks, None)
    if following is None or data is None:
        raise InputError(f"{name}: the file is truncated: it has no DAT section")

    def part(start: int, stop: int) -> _Part:
        return _Part(name, content[start:stop], 1 + content.count(b"\n", 0, start))

    return part(opening.end(), following.start()), part(data.end(), len(content))


def _unzipped(name: str, content: bytes) -> tuple[_Part, _Part]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if _member_suffix(member) in _SUFFIXES]
            members.sort(key=_member_suffix)
            if list(map(_member_suffix, members)) not in ([".cff"], [".cfg", ".dat"]):
                raise InputError(f"{name}: the archive must hold one .cff file, or one .cfg and one .dat")
            parts = [_member(name, archive, member) for member in members]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: the zip archive is truncated, damaged or locked ({error})") from None
    return (parts[0], parts[1]) if len(parts) == 2 else _sections(parts[0].name, parts[0].content)


def _member_suffix(member: zipfile.ZipInfo) -> str:
    path = PurePosixPath(member.filename)
    return "" if path.name.startswith("._") else path.suffix.lower()  # macOS adds a "._" twin of each file


def _member(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> _Part:
    if member.file_size > MAX_UNZIPPED_BYTES:
        raise InputError(f"{name}: a file in the archive is over the limit of {MAX_UNZIPPED_BYTES >> 20} MB")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name}: the archive must be compressed by deflate, the usual method")
    with archive.open(member) as file:
        return _Part(f"{name}/{member.filename}", file.read(member.file_size))


def _recording(cfg: _Part, dat: _Part, options: ReadingOptions) -> Recording:
    configuration = parse_configuration(cfg.name, decode(cfg.content, options.encoding), cfg.first_line)
    samples = parse_samples(dat.name, dat.content, configuration, dat.first_line)
    with naming(cfg.name):
        if not 10 <= configuration.frequency_hz <= 1000:
            raise InputError(
                f"its line frequency is {configuration.frequency_hz:g} Hz, so it holds no AC waveform; "
                "if it does, correct that line of the configuration"
            )
        start_us, notes = _start(configuration, options)
        channels = tuple(
            _channel(number, analog, raw)
            for number, (analog, raw) in enumerate(zip(configuration.analogs, samples.raw, strict=True), 1)
        )
    return Recording(
        configuration.station, start_us, configuration.frequency_hz, samples.time_s, channels, notes
    )


def _start(configuration: Configuration, options: ReadingOptions) -> tuple[int, tuple[str, ...]]:
    start, notes = configuration.start, configuration.notes
    if start.tzinfo is None and options.assumed_zone:
        notes += (assumed_zone_note(options.zone),)
    try:
        return instant_of(start, options.zone), notes
    except Unusable as error:
        raise InputError(f"{error}; or give --timezone, such as --timezone=-03:00") from None


def _channel(number: int, analog: AnalogDefinition, raw: Floats) -> Channel:
    quantity, to_base_unit = _quantity(analog.unit)
    with np.errstate(over="ignore", invalid="ignore"):
        raw *= analog.multiplier
        raw += analog.offset
        raw *= analog.to_primary * to_base_unit
    raw[np.abs(raw) > _LARGEST_VALUE] = np.nan
    return Channel(number, analog.name, analog.phase, analog.unit, quantity, raw, analog.skew_us * 1e-6)


def _quantity(unit: str) -> tuple[Quantity | None, float]:
    for prefix, factor in _PREFIXES.items():
        if unit.startswith(prefix):
            base = unit.removeprefix(prefix).lower()
            if base in _VOLTS + _AMPERES:
                return "voltage" if base in _VOLTS else "current", factor
    return None, 1.0
