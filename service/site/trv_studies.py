"""A site's TRV study, solved once and kept in the data folder."""

import hashlib
import json
import logging
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import NamedTemporaryFile

from pydantic import TypeAdapter, ValidationError

from analytics.trv.study import DeviceStudy, NotAssessed, Study
from precompute.network.opendss import model_digest
from service.site.schema import Site

FORMAT = 1
"""Raise it when the stored shape or the method changes. A file of any other format is solved again."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Stored:
    format: int
    inputs: str
    study: Study


def open_study(site: Site, data_dir: Path) -> Study:
    """The stored study if the model and the ratings are still those it was solved for, else a new one."""
    if site.network.model is None or not any(device.rating for device in site.protection):
        return solve_study(site)
    path = data_dir / "trv" / f"{site.network.id}.json"
    inputs, adapter = _inputs_digest(site, site.network.model), TypeAdapter(_Stored)
    try:
        stored = adapter.validate_json(path.read_bytes())
        if (stored.format, stored.inputs) == (FORMAT, inputs):
            return stored.study
    except (OSError, ValidationError):
        pass  # Missing or damaged, and all of it can be solved again.
    study = solve_study(site)
    _keep(path, adapter.dump_json(_Stored(FORMAT, inputs, study), exclude_unset=True))
    return study


def solve_study(site: Site) -> Study:
    rated = [device for device in site.protection if device.rating]
    solved: dict[str, DeviceStudy | NotAssessed] = {}
    if rated and site.network.model is not None:
        from precompute.trv.study import study_devices  # SciPy and OpenDSS take a second to load

        solved = {result.device: result for result in study_devices(site.network.model, rated)}
    results = [
        solved.get(device.id)
        or NotAssessed(device.id, "The site has no network model." if device.rating else "It has no rating.")
        for device in site.protection
    ]
    return Study(
        site.network.id,
        tuple(result for result in results if isinstance(result, DeviceStudy)),
        tuple(result for result in results if isinstance(result, NotAssessed)),
    )


def _inputs_digest(site: Site, model: Path) -> str:
    devices = [
        device.model_dump(mode="json", include={"id", "line", "end", "rating"}, exclude_unset=True)
        for device in site.protection
    ]
    inputs = json.dumps([version("sagwatch"), model_digest(model), devices])
    return hashlib.sha256(inputs.encode()).hexdigest()


def _keep(path: Path, content: bytes) -> None:
    """Whole or not at all, since several processes may share the folder."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as partial:
            partial.write(content)
        Path(partial.name).replace(path)
    except OSError as error:
        _log.warning("%s: the TRV study is not kept, and will be solved again: %s", path, error.strerror)
