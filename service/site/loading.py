"""Read a site file."""

import tomllib
from collections.abc import Iterable
from pathlib import Path

from service.site.schema import Site


def load_site(path: Path) -> Site:
    """The site in `path`."""
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    if "model" in document["network"]:
        document["network"]["model"] = (path.parent / document["network"]["model"]).resolve()
    return Site.model_validate(document)


def load_sites(paths: Iterable[Path]) -> list[Site]:
    return [load_site(path) for path in paths]
