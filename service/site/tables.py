"""A site's fault tables in the data folder: opened where they are current, and built where they are not."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from analytics.errors import InputError
from analytics.faults.tables import FaultTables
from analytics.meter import Meter
from precompute.faults.building import Sampling, build_tables
from precompute.faults.factored import FactoredNetwork
from precompute.faults.table_files import UnusableTablesError, load_tables, save_tables
from precompute.network.opendss import model_digest
from service.site.schema import Site

logger = logging.getLogger(__name__)


def can_locate(site: Site) -> bool:
    """Whether the site has what tables need: a model, and a meter on one of its buses."""
    return site.network.model is not None and any(meter.bus is not None for meter in site.meters)


def tables_folder(site: Site, data_dir: Path) -> Path:
    return data_dir / "tables" / site.network.id


def open_tables(site: Site, data_dir: Path, progress: Callable[[float], None] | None = None) -> FaultTables:
    folder, current = tables_folder(site, data_dir), fingerprint(site)
    with _lock(folder):
        try:
            return load_tables(folder, current)
        except UnusableTablesError as why:
            logger.info("building the fault tables of %s, which are %s", site.network.id, why)
        return _build(site, folder, Sampling(), progress)


def rebuild_tables(
    site: Site, data_dir: Path, sampling: Sampling, progress: Callable[[float], None] | None = None
) -> FaultTables:
    folder = tables_folder(site, data_dir)
    with _lock(folder):
        return _build(site, folder, sampling, progress)


def fingerprint(site: Site) -> str:
    """Changes with everything that the tables are computed from, and with nothing else."""
    parts = [model_digest(_model(site)), site.faults.model_dump_json()]
    parts += (meter.model_dump_json() for meter in _placements(site))
    parts += (device.model_dump_json(exclude={"rating"}) for device in site.protection)
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _build(
    site: Site, folder: Path, sampling: Sampling, progress: Callable[[float], None] | None
) -> FaultTables:
    current = fingerprint(site)
    factored = FactoredNetwork(_model(site), site.faults)
    save_tables(
        build_tables(factored, _placements(site), site.protection, sampling, progress), folder, current
    )
    return load_tables(folder, current)


def _placements(site: Site) -> list[Meter]:
    placing = {"id", "nominal_kv", "bus", "line", "phases", "wiring", "noise_pu"}
    return [Meter(**meter.model_dump(include=placing)) for meter in site.meters if meter.bus is not None]


def _model(site: Site) -> Path:
    if site.network.model is None:
        raise InputError(f'network "{site.network.id}" has no model: add model = "FILE.dss" under [network]')
    return site.network.model


def _lock(folder: Path) -> FileLock:
    folder.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(folder.with_name(f".{folder.name}.lock"))
