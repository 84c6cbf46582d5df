"""Fault tables on disk: a folder of plain NumPy arrays, and a manifest with their version and checksums."""

import json
import shutil
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
from pydantic import TypeAdapter

from analytics.faults.tables import FaultTables
from analytics.meter import Meter
from analytics.network_map import NetworkMap

FORMAT_VERSION = 1
"""Raise it with any change to the arrays or to the way that they are computed. Tables hold nothing that the
site file and the model do not, so those of another version are built again."""

_MANIFEST = "manifest.json"


class UnusableTablesError(Exception):
    """Says why: missing, stale or damaged."""


@dataclass(frozen=True, slots=True)
class _Description:
    """The fields of the tables that are not arrays."""

    network: NetworkMap
    meters: tuple[Meter, ...]
    devices: tuple[tuple[str, str], ...]
    samples: int
    seed: int


_DESCRIPTION = TypeAdapter(_Description)
_DESCRIBED = [field.name for field in fields(_Description)]
_ARRAY_TYPES = {name: kind for name, kind in get_type_hints(FaultTables).items() if name not in _DESCRIBED}


def save_tables(tables: FaultTables, folder: Path, fingerprint: str) -> None:
    """Replaces `folder` whole. A process that has the old files mapped keeps them until it closes them."""
    draft = folder.with_name(f".{folder.name}.draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    for field in _ARRAY_TYPES:
        for name, array in _arrays(field, getattr(tables, field)):
            np.save(draft / f"{name}.npy", array, allow_pickle=False)
    description = _Description(**{name: getattr(tables, name) for name in _DESCRIBED})
    (draft / "site.json").write_text(json.dumps(_DESCRIPTION.dump_python(description)), encoding="utf-8")
    checksums = {path.name: _checksum(path) for path in sorted(draft.iterdir())}
    manifest = {"version": FORMAT_VERSION, "fingerprint": fingerprint, "crc32": checksums}
    (draft / _MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")
    shutil.rmtree(folder, ignore_errors=True)
    draft.rename(folder)


def load_tables(folder: Path, fingerprint: str) -> FaultTables:
    """The tables, mapped into memory, once every file has passed its checksum."""
    if not folder.exists():
        raise UnusableTablesError("missing")
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        if manifest["version"] != FORMAT_VERSION:
            raise UnusableTablesError("from another version of Sagwatch")
        if manifest["fingerprint"] != fingerprint:
            raise UnusableTablesError("stale: the model or the site file has changed")

        def checked(name: str) -> Path:
            if _checksum(folder / name) != manifest["crc32"][name]:
                raise UnusableTablesError(f"damaged: {name} fails its checksum")
            return folder / name

        def read(name: str, kind: Any) -> Any:
            if hasattr(kind, "_fields"):
                return kind(
                    *(read(f"{name}.{field}", inner) for field, inner in get_type_hints(kind).items())
                )
            # Copy on write, so that the compiled solver sees the same array type as when it built them.
            array = np.asarray(np.load(checked(f"{name}.npy"), mmap_mode="c", allow_pickle=False))
            return float(array) if kind is float else array

        description = _DESCRIPTION.validate_python(json.loads(checked("site.json").read_bytes()))
        arrays = {name: read(name, kind) for name, kind in _ARRAY_TYPES.items()}
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise UnusableTablesError(f"damaged: {error}") from None
    return FaultTables(**{name: getattr(description, name) for name in _DESCRIBED}, **arrays)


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
