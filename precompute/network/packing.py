"""A model as a whole: the files that it reads, and a self-contained copy of it."""

import re
from collections.abc import Mapping
from pathlib import Path

from analytics.errors import InputError
from precompute.network.script import read_script

MASTER = "master.dss"
_PACKED_NAME = re.compile(r"master\.dss|data-\d+\.dat")


def model_files(path: Path) -> list[Path]:
    """Every file that the model reads, each once, with the master first."""
    script = read_script(path)
    data = (file.path for statement in script.statements for file in statement.data_files)
    return list(dict.fromkeys((*script.files, *data)))


def pack_model(path: Path) -> dict[str, bytes]:
    """The model as one script without includes or comments, and its data files, by their new names.

    The result does not depend on where the model lies, and packing an unpacked model gives it again.
    """
    statements = read_script(path).statements
    data = dict.fromkeys(file.path for statement in statements for file in statement.data_files)
    names = {source: f"data-{number}.dat" for number, source in enumerate(data, start=1)}
    lines = (f"{each.command} {each.arguments(lambda file: names[file.path])}".strip() for each in statements)
    master = "".join(f"{line}\n" for line in lines).encode()
    return {MASTER: master} | {name: source.read_bytes() for source, name in names.items()}


def unpack_model(files: Mapping[str, bytes], folder: Path) -> Path:
    """Write what `pack_model` gave into `folder`, and return the master file, which is written last."""
    if MASTER not in files or not all(_PACKED_NAME.fullmatch(name) for name in files):
        raise InputError(f"the stored copy of a model is damaged: it has the files {sorted(files)[:5]}")
    folder.mkdir(parents=True, exist_ok=True)
    for name in sorted(files, key=lambda name: name == MASTER):
        (folder / name).write_bytes(files[name])
    return folder / MASTER
