"""Folders that are named by a digest of what they were computed from, and never changed in place.

A folder appears and disappears by one rename, so other processes see all of it or none. No file is ever
replaced, which Windows refuses while it is open. All that such a folder holds can be computed again.
"""

import hashlib
import os
import re
import shutil
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

_NAME = re.compile(r"[0-9a-f]{24}(-\d+-\d+)?")
_ABANDONED_S = 3600  # a draft that is older was left by a process that died


def content_name(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:24]


@contextmanager
def creating(folder: Path) -> Iterator[Path]:
    """Gives an empty draft, which then becomes `folder`, unless another process has made that meanwhile."""
    draft = folder.with_name(f".{uuid4().hex}.draft")
    draft.mkdir(parents=True)
    try:
        yield draft
        try:
            draft.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def mark_used(folder: Path) -> None:
    with suppress(OSError):  # a data folder may be read-only
        os.utime(folder)


def discard(folder: Path) -> bool:
    """False where it stays: Windows renames no folder with an open file. Elsewhere open files live on."""
    discarded = folder.with_name(f".{uuid4().hex}.discarded")
    try:
        folder.rename(discarded)
    except OSError:
        return False
    shutil.rmtree(discarded, ignore_errors=True)
    return True


def clear_least_used(parent: Path, most_folders: int, most_bytes: int, keep: Collection[Path]) -> list[Path]:
    """Discards the folders past either limit, but never the last one used, and returns them."""
    found = []
    for folder in parent.glob("*"):
        with suppress(OSError):  # another process may be clearing too
            used_s = folder.stat().st_mtime
            if _NAME.fullmatch(folder.name):
                found.append((used_s, folder, sum(file.stat().st_size for file in folder.iterdir())))
            elif folder.name.startswith(".") and (
                folder.suffix == ".discarded"
                or (folder.suffix == ".draft" and time.time() - used_s > _ABANDONED_S)
            ):
                shutil.rmtree(folder, ignore_errors=True)
    cleared, total_bytes = [], 0
    for rank, (_, folder, size) in enumerate(sorted(found, reverse=True)):
        total_bytes += size
        past_limit = rank >= most_folders or (rank > 0 and total_bytes > most_bytes)
        if past_limit and folder not in keep and discard(folder):
            cleared.append(folder)
    return cleared
