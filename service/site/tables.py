"""A site's fault tables in the data folder: one folder for each model, placement and state of the switches.

`switches` maps the lower-case names of lines to whether they are closed, and overrides the model as drawn.
"""

import logging
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from analytics.errors import InputError
from analytics.faults.tables import FaultTables
from analytics.meter import Meter
from analytics.network_map import AS_DRAWN
from precompute.faults.building import Sampling, build_tables, draw_densities
from precompute.faults.factored import FactoredNetwork
from precompute.faults.table_files import (
    FORMAT_VERSION,
    UnusableTablesError,
    load_densities,
    load_tables,
    mapped,
    save_densities,
    save_tables,
)
from precompute.network.reading import known_map, remember_map
from precompute.network.switching import ModelState
from service.site.content_folders import clear_least_used, content_name, creating, discard, mark_used
from service.site.schema import Site

MOST_FOLDERS = 200
MOST_BYTES = 4 * 2**30

logger = logging.getLogger(__name__)


def tables_folder(site: Site, data_dir: Path, switches: Mapping[str, bool] = AS_DRAWN) -> Path:
    return _folder(site, data_dir, ModelState.of(_model(site), switches))


def open_tables(
    site: Site,
    data_dir: Path,
    switches: Mapping[str, bool] = AS_DRAWN,
    progress: Callable[[float], None] | None = None,
) -> FaultTables:
    """The stored tables of this state, which are built first if they are missing or damaged."""
    state = ModelState.of(_model(site), switches)
    folder = _folder(site, data_dir, state)
    try:
        tables = load_tables(folder)
    except UnusableTablesError:
        folder.parent.mkdir(parents=True, exist_ok=True)
        # The lock only spares two processes the same work. Sixteen lock files serve all folders.
        with FileLock(folder.with_name(f".{folder.name[0]}.lock")):
            tables = _load_or_build(site, state, folder)
        clear_unused_tables(data_dir, keep=[folder])
    mark_used(folder)
    if not state.changes:
        remember_map(state.digest, tables.network)
    if progress is not None:
        progress(1.0)
    tables = replace(
        tables,
        indicators=tuple(site.indicators),
        outage_feeds=tuple(site.outage_feeds),
        geographic=site.network.geographic,
    )
    return _with_stored_densities(tables, folder)


def store_densities(
    site: Site, data_dir: Path, sampling: Sampling, progress: Callable[[float], None] | None = None
) -> FaultTables:
    """Draws the density tables of the network as drawn. `open_tables` gives these from then on."""
    tables, beside = open_tables(site, data_dir), tables_folder(site, data_dir)
    densities = draw_densities(tables, sampling, progress)
    for earlier in beside.parent.glob(f"{beside.name}-*"):
        discard(earlier)
    with creating(beside.with_name(f"{beside.name}-{sampling.samples}-{sampling.seed}")) as draft:
        save_densities(densities, draft)
    return replace(tables, drawn=densities)


def clear_unused_tables(
    data_dir: Path,
    keep: Collection[Path] = (),
    most_folders: int = MOST_FOLDERS,
    most_bytes: int = MOST_BYTES,
) -> list[Path]:
    """Clears the least recently used tables and TRV studies past the limits, and all of the first release's.

    It runs after every build, and returns what it cleared. Tables that a process has open keep working.
    """
    cleared = []
    for parent in (data_dir / "tables", data_dir / "trv"):
        cleared += clear_least_used(parent, most_folders, most_bytes, keep)
    for manifest in list(data_dir.glob("tables/*/manifest.json")):
        with suppress(OSError):
            if b'"fingerprint"' in manifest.read_bytes() and discard(manifest.parent):
                cleared.append(manifest.parent)
                (data_dir / "trv" / f"{manifest.parent.name}.json").unlink(missing_ok=True)
    return cleared


def _folder(site: Site, data_dir: Path, state: ModelState) -> Path:
    """Its name changes with everything that the tables are computed from, and with nothing else."""
    parts = [str(FORMAT_VERSION), str(state), site.faults.model_dump_json()]
    parts += (meter.model_dump_json() for meter in _placements(site))
    parts += (device.model_dump_json(exclude={"rating"}) for device in site.protection)
    return data_dir / "tables" / content_name(parts)


def _load_or_build(site: Site, state: ModelState, folder: Path) -> FaultTables:
    try:
        return load_tables(folder)
    except UnusableTablesError as why:
        logger.info("building the fault tables of %s, which are %s", site.network.id, why)
    vacant = discard(folder) or not folder.exists()
    factored = FactoredNetwork(_model(site), site.faults, dict(state.changes), known_map(state.digest))
    tables = build_tables(factored, _placements(site), site.protection)
    with creating(folder) as draft:
        save_tables(tables, draft)
    # A damaged folder stays while another process has it open.
    return mapped(tables, folder) if vacant else tables


def _with_stored_densities(tables: FaultTables, beside: Path) -> FaultTables:
    for folder in sorted(beside.parent.glob(f"{beside.name}-*")):
        with suppress(UnusableTablesError):
            tables = replace(tables, drawn=load_densities(folder))
            mark_used(folder)
    return tables


def _placements(site: Site) -> list[Meter]:
    placing = {"id", "nominal_kv", "bus", "line", "phases", "wiring", "noise_pu"}
    return [Meter(**meter.model_dump(include=placing)) for meter in site.meters if meter.bus is not None]


def _model(site: Site) -> Path:
    if site.network.model is None:
        raise InputError(f'network "{site.network.id}" has no model: add model = "FILE.dss" under [network]')
    return site.network.model
