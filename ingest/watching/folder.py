"""What lies in a network's watched folder. It is listed again and again, since a share gives no notices."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISREG

_HALVES = (".cfg", ".dat")
_IGNORED_STARTS = (".", "~")
_IGNORED_ENDS = (
    ".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", ".lock", "~",
    ".hdr", ".inf", "thumbs.db", "desktop.ini",
)  # fmt: skip
"""Copies in progress, COMTRADE's notes for people, and what Windows leaves behind."""


@dataclass(frozen=True, slots=True)
class Dropped:
    """A file, or the two halves of a COMTRADE recording."""

    name: str
    """Its path within the network's folder. The two halves have one name."""
    paths: tuple[Path, ...]
    meter_folder: str | None
    signature: str
    """Sizes and times of modification. It changes whenever the content does."""
    modified_s: float
    is_whole: bool
    """False for an empty file, and for one half without the other."""

    @property
    def path(self) -> Path:
        return self.paths[0]

    def is_unchanged(self) -> bool:
        try:
            return _signature([path.stat() for path in self.paths]) == self.signature
        except OSError:
            return False


def network_folders(root: Path) -> dict[str, Path]:
    """By name in lower case, since Windows ignores case."""
    return {
        path.name.lower(): path for path in root.iterdir() if path.is_dir() and not _is_ignored(path.name)
    }


def dropped_files(folder: Path, on_error: Callable[[OSError], None]) -> Iterator[Dropped]:
    visited = set()
    for parent, subfolders, names in os.walk(folder, onerror=on_error, followlinks=True):
        # Links are followed, as a meter's folder may be one, but not in a circle.
        real = os.path.realpath(parent)
        if real in visited:
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not _is_ignored(name))
        within = Path(parent).relative_to(folder).parts
        groups: dict[str, list[str]] = {}
        for name in sorted(names, key=str.lower):
            if not _is_ignored(name):
                groups.setdefault(
                    f"{name[:-4].lower()}.cfg" if name.lower().endswith(_HALVES) else name, []
                ).append(name)
        for name, members in groups.items():
            paths = tuple(Path(parent, member) for member in members)
            try:
                # A listing on Windows keeps an open file's old size, so each file is asked itself.
                stats = [path.stat() for path in paths]
            except FileNotFoundError:
                continue  # it was moved since the listing
            except OSError as error:
                on_error(error)
                continue
            if all(S_ISREG(stat.st_mode) for stat in stats):
                yield Dropped(
                    "/".join((*within, name)).encode(errors="backslashreplace").decode(),
                    paths,
                    within[0] if within else None,
                    _signature(stats),
                    max(stat.st_mtime for stat in stats),
                    all(stat.st_size for stat in stats) and (len(members) > 1 or not name.endswith(_HALVES)),
                )


def _signature(stats: list[os.stat_result]) -> str:
    return " ".join(f"{stat.st_size}:{stat.st_mtime_ns}" for stat in stats)


def _is_ignored(name: str) -> bool:
    return name.startswith(_IGNORED_STARTS) or name.lower().endswith(_IGNORED_ENDS)
