"""The layers of a BDGD, read a few feeders and a few fields at a time."""

import math
import struct
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from analytics.errors import InputError

Point: TypeAlias = tuple[float, float]
"""Longitude and latitude."""

_OLDER_NAMES = {
    "UNTRMT": "UNTRD", "EQTRMT": "EQTRD", "UNTRAT": "UNTRS", "EQTRAT": "EQTRS", "UCBT_TAB": "UCBT",
    "UCMT_TAB": "UCMT", "UGBT_TAB": "UGBT", "UGMT_TAB": "UGMT", "UNI_TR_MT": "UNI_TR_D",
    "UNI_TR_AT": "UNI_TR_S", "PAC_INI": "PAC",
}  # fmt: skip
"""Of layers and fields, in earlier versions of the format."""
_KEYS_PER_QUERY = 4_000
"""GDAL's parser refuses a much longer list."""


@dataclass(frozen=True, slots=True)
class Row:
    layer: str
    fields: dict[str, Any]
    ends: tuple[Point, Point] | None
    """The first and last points of a line, or a point twice."""

    def text(self, name: str) -> str:
        """Empty for a field that the base lacks, or leaves blank or "0"."""
        value = self.fields.get(name)
        if isinstance(value, float):
            value = f"{value:.0f}" if math.isfinite(value) else None
        text = "" if value is None else str(value).strip()
        return "" if text == "0" else text

    def number(self, name: str) -> float:
        """0 for a field that is missing, negative or not a number."""
        try:
            value = float(str(self.fields.get(name)).replace(",", "."))
        except ValueError:
            return 0.0
        return value if 0 < value < math.inf else 0.0

    @property
    def id(self) -> str:
        """Unlike a code, an id may be "0"."""
        return self.text("COD_ID") or "0"

    @property
    def in_service(self) -> bool:
        return self.text("SIT_ATIV") != "DS"


class Geodatabase:
    def __init__(self, path: Path) -> None:
        try:
            import pyogrio
        except ImportError:
            raise InputError('reading a BDGD needs pyogrio: run pip install "sagwatch[bdgd]"') from None
        self.path = path
        self._source = _source(path)
        try:
            self._layers = {name.upper(): name for name, _ in pyogrio.list_layers(self._source)}
        except RuntimeError as error:
            raise InputError(f"{path}: it cannot be opened as a geodatabase: {error}") from None

    def has(self, layer: str) -> bool:
        return _spelled(layer, self._layers) is not None

    def rows(
        self, layer: str, required: str, optional: str = "", where: tuple[str, Iterable[str]] | None = None
    ) -> Iterator[Row]:
        """The named fields of the rows whose field `where[0]` is one of `where[1]`, and nothing else.

        `required` and `optional` are names separated by spaces. "shape" among them asks for the geometry.
        """
        import pyogrio

        stored = _spelled(layer, self._layers)
        if stored is None:
            raise InputError(f"{self.path}: the layer {layer} is missing; give the distributor's whole BDGD")
        try:
            present = {name.upper(): name for name in pyogrio.read_info(self._source, layer=stored)["fields"]}
            needed = [*required.split(), *(where[:1] if where else ())]
            if missing := [name for name in needed if _spelled(name, present) is None]:
                raise InputError(f"{self.path}: the layer {layer} has no field {', '.join(missing)}")
            names = {
                found: name for name in (*needed, *optional.split()) if (found := _spelled(name, present))
            }
            key = where and _spelled(where[0], present)
            for condition in _conditions(key, sorted(set(where[1]))) if where and key else [None]:
                with warnings.catch_warnings(action="ignore"):  # about heights and curves, which are not used
                    about, _, shapes, columns = pyogrio.raw.read(
                        self._source,
                        layer=stored,
                        columns=list(names),
                        where=condition,
                        read_geometry="shape" in optional.split(),
                        force_2d=True,
                    )
                keys = [names[name] for name in about["fields"]]
                for index, values in enumerate(zip(*columns, strict=True)):
                    ends = None if shapes is None else _ends(shapes[index])
                    yield Row(layer, dict(zip(keys, values, strict=True)), ends)
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{self.path}: the layer {layer} cannot be read: {error}") from None


def _source(path: Path) -> str:
    """GDAL's name for the geodatabase, which may be a folder inside a zip file."""
    if not path.exists():
        raise InputError(f"{path}: the file does not exist")
    if (path.is_dir() and any(path.glob("*.gdbtable"))) or path.suffix.lower() == ".gpkg":
        return str(path.resolve())
    try:
        with zipfile.ZipFile(path) as archive:
            tables = [name for name in archive.namelist() if name.endswith(".gdbtable")]
    except (zipfile.BadZipFile, IsADirectoryError, PermissionError):
        tables = []
    if not tables:
        raise InputError(
            f"{path}: it is not a BDGD; give a .gdb folder, or the whole zip file that holds one"
        )
    return f"/vsizip/{{{path.resolve().as_posix()}}}/{tables[0].rpartition('/')[0]}"


def _spelled(name: str, present: dict[str, str]) -> str | None:
    return present.get(name.upper()) or present.get(_OLDER_NAMES.get(name.upper(), ""))


def _conditions(field: str, keys: Sequence[str]) -> Iterator[str]:
    quoted = ["'" + key.replace("'", "''") + "'" for key in keys]
    for start in range(0, len(quoted), _KEYS_PER_QUERY):
        yield f'"{field}" IN ({", ".join(quoted[start : start + _KEYS_PER_QUERY])})'


def _ends(shape: bytes | None) -> tuple[Point, Point] | None:
    """From the well-known binary of a point, a line or several lines, in two dimensions."""
    if not shape:
        return None
    order = "<" if shape[0] else ">"
    start = {1: 5, 2: 9, 4: 14, 5: 18}.get(struct.unpack_from(f"{order}I", shape, 1)[0])
    if start is None or len(shape) < start + 16:
        return None
    first, last = (struct.unpack_from(f"{order}2d", shape, at) for at in (start, len(shape) - 16))
    return (first, last) if all(map(math.isfinite, (*first, *last))) else None
