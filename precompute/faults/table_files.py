"""Fault tables on disk: a folder of plain NumPy arrays, and a manifest with their checksums."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
from pydantic import ConfigDict, TypeAdapter, with_config

from analytics.faults.densities import Densities
from analytics.faults.tables import FaultTables
from analytics.meter import Meter
from analytics.network_map import NetworkMap
from analytics.protection.devices import Device

FORMAT_VERSION = 8
"""Raise it with any change to the arrays or to the way that they are computed. It is part of the folder's
name, so tables of another version are built again."""

_MANIFEST = "manifest.json"


class UnusableTablesError(Exception):
    """Says why: missing or damaged."""


@with_config(ConfigDict(ser_json_inf_nan="constants"))  # a dead bus is infinitely far
@dataclass(frozen=True, slots=True)
class _Description:
    """The fields of the tables that are not arrays."""

    network: NetworkMap
    meters: tuple[Meter, ...]
    devices: tuple[tuple[str, str], ...]
    frequency_hz: float
    protection: tuple[Device, ...]


_NOT_STORED = ("drawn", "indicators", "outage_feeds", "geographic")  # no array depends on the last three
_DESCRIPTION = TypeAdapter(_Description)
_DESCRIBED = [field.name for field in fields(_Description)]
_ARRAY_TYPES = {
    name: kind
    for name, kind in get_type_hints(FaultTables).items()
    if name not in (*_DESCRIBED, *_NOT_STORED)
}


def save_tables(tables: FaultTables, folder: Path) -> None:
    """Into an empty folder, and without the density tables."""
    description = _Description(**{name: getattr(tables, name) for name in _DESCRIBED})
    (folder / "site.json").write_bytes(_DESCRIPTION.dump_json(description))
    _save({name: getattr(tables, name) for name in _ARRAY_TYPES}, folder)


def save_densities(densities: Densities, folder: Path) -> None:
    _save({"densities": densities}, folder)


def load_tables(folder: Path) -> FaultTables:
    """The tables, mapped into memory, once every file has passed its checksum."""
    with _checked(folder):
        description = _DESCRIPTION.validate_json((folder / "site.json").read_bytes())
        arrays = {name: _load(folder, name, kind) for name, kind in _ARRAY_TYPES.items()}
    return FaultTables(**{name: getattr(description, name) for name in _DESCRIBED}, **arrays)


def mapped(tables: FaultTables, folder: Path) -> FaultTables:
    """Tables that were just saved, with their arrays left to the files so that they take no memory."""
    try:
        return replace(tables, **{name: _load(folder, name, kind) for name, kind in _ARRAY_TYPES.items()})
    except OSError:  # another process has cleared them already
        return tables


def load_densities(folder: Path) -> Densities:
    with _checked(folder):
        return Densities(*_load(folder, "densities", Densities))


def _save(values: dict[str, Any], folder: Path) -> None:
    for field, value in values.items():
        for name, array in _arrays(field, value):
            np.save(folder / f"{name}.npy", array, allow_pickle=False)
    checksums = {path.name: _checksum(path) for path in sorted(folder.iterdir())}
    manifest = {"version": FORMAT_VERSION, "crc32": checksums}
    (folder / _MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")


@contextmanager
def _checked(folder: Path) -> Iterator[None]:
    if not folder.exists():
        raise UnusableTablesError("missing")
    try:
        for name, checksum in dict(json.loads((folder / _MANIFEST).read_bytes())["crc32"]).items():
            if _checksum(folder / name) != checksum:
                raise UnusableTablesError(f"damaged: {name} fails its checksum")
        yield
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise UnusableTablesError(f"damaged: {error}") from None


def _load(folder: Path, name: str, kind: Any) -> Any:
    if hasattr(kind, "_fields"):
        return kind(
            *(_load(folder, f"{name}.{field}", inner) for field, inner in get_type_hints(kind).items())
        )
    # Copy on write, so that the compiled solver sees the same array type as when it built them.
    array = np.asarray(np.load(folder / f"{name}.npy", mmap_mode="c", allow_pickle=False))
    return float(array) if kind is float else array


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "_fields"):
        for field, inner in value._asdict().items():
            yield from _arrays(f"{name}.{field}", inner)
    else:
        yield name, value


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            checksum = zlib.crc32(block, checksum)
    return checksum
