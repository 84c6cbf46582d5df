"""A site's TRV study, solved once and kept in the data folder."""

import json
import logging
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from analytics.network_map import AS_DRAWN
from analytics.notes import note
from analytics.trv.study import DeviceStudy, NotAssessed, Study
from precompute.network.switching import ModelState
from service.site.content_folders import content_name, creating, discard, mark_used
from service.site.schema import Site

FORMAT = 3
"""Raise it when the stored shape or the method changes. It is part of the folder's name."""

_FILE = "study.json"

_log = logging.getLogger(__name__)


def open_study(site: Site, data_dir: Path, switches: Mapping[str, bool] = AS_DRAWN) -> Study:
    """The stored study of this model, these ratings and these switch states, else a new one."""
    if site.network.model is None or not any(device.rating for device in site.protection):
        return solve_study(site)
    folder, adapter = data_dir / "trv" / _folder_name(site, site.network.model, switches), TypeAdapter(Study)
    try:
        study = adapter.validate_json((folder / _FILE).read_bytes())
    except (OSError, ValidationError):  # missing or damaged, and all of it can be solved again
        discard(folder)
        study = solve_study(site, switches)
        _keep(folder, adapter.dump_json(study, exclude_unset=True))
    mark_used(folder)
    return study


def solve_study(site: Site, switches: Mapping[str, bool] = AS_DRAWN) -> Study:
    rated = [device for device in site.protection if device.rating]
    solved: dict[str, DeviceStudy | NotAssessed] = {}
    if rated and site.network.model is not None:
        from precompute.trv.study import study_devices  # SciPy and OpenDSS take a second to load

        solved = {result.device: result for result in study_devices(site.network.model, rated, switches)}
    results = [
        solved.get(device.id)
        or NotAssessed(device.id, note("trv_no_model") if device.rating else note("trv_no_rating"))
        for device in site.protection
    ]
    return Study(
        site.network.id,
        tuple(result for result in results if isinstance(result, DeviceStudy)),
        tuple(result for result in results if isinstance(result, NotAssessed)),
    )


def _folder_name(site: Site, model: Path, switches: Mapping[str, bool]) -> str:
    devices = [
        device.model_dump(mode="json", include={"id", "line", "end", "rating"}, exclude_unset=True)
        for device in site.protection
    ]
    method = f"{version('sagwatch')} {FORMAT}"
    return content_name([method, site.network.id, str(ModelState.of(model, switches)), json.dumps(devices)])


def _keep(folder: Path, content: bytes) -> None:
    try:
        with creating(folder) as draft:
            (draft / _FILE).write_bytes(content)
    except OSError as error:
        _log.warning("%s: the TRV study is not kept, and will be solved again: %s", folder, error.strerror)
