"""Save a copy of a site file with more meters, keeping its comments and its layout."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array

from analytics.errors import InputError
from analytics.meter import Meter
from ingest.files.text import decode_text


def write_site(source: Path, model: Path, meters: Sequence[Meter], target: Path) -> None:
    try:
        document: Any = tomlkit.parse(decode_text(source.read_bytes()).replace("\xa0", " "))
    except TOMLKitError as error:
        raise InputError(f"{source}: cannot be copied to {target}: {error}") from None
    folder = target.resolve().parent
    if (folder / document["network"]["model"]).resolve() != model:
        same_drive = model.drive == folder.drive
        document["network"]["model"] = (
            Path(os.path.relpath(model, folder)) if same_drive else model
        ).as_posix()
    tables = [meter.model_dump(exclude_defaults=True) for meter in meters]
    added = ""
    if isinstance(document.get("meters"), Array):  # written in brackets, where [[meters]] cannot follow
        document["meters"].extend(tables)
    elif tables:
        added = "\n" + tomlkit.dumps({"meters": tables})
    folder.mkdir(parents=True, exist_ok=True)
    # The target may be the site itself, which a write that fails half-way must not cost.
    draft = folder / f".{target.name}.new"
    draft.write_text(tomlkit.dumps(document).rstrip("\n") + "\n" + added, encoding="utf-8")
    draft.replace(folder / target.resolve().name)
