"""The slow work that comes before any location: fault tables and the TRV study."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from analytics.location.results import Method
from analytics.trv.study import Study
from service.core.pipeline.finders import Locate
from service.site.schema import Site


@dataclass(frozen=True)
class Prepared:
    study: Study
    locate: Locate | None = None
    tables_basis: str = ""


def prepare(
    site: Site, data_dir: Path, method: Method = "joint", progress: Callable[[float], None] | None = None
) -> Prepared:
    """Builds what is missing or stale in the data folder. A site with no model loads no solver."""
    if site.network.model is None:
        return Prepared(Study(site.network.id, (), ()))

    from analytics.location.locator import locate, warm_up
    from service.core.pipeline.first_run import locator_compiling
    from service.site.tables import can_locate, fingerprint, open_tables
    from service.site.trv_studies import open_study

    if not can_locate(site):
        return Prepared(open_study(site, data_dir))
    with locator_compiling():
        study = open_study(site, data_dir)
        tables = open_tables(site, data_dir, progress)
    warm_up(tables)
    return Prepared(study, lambda incident, alive: locate(tables, incident, alive, method), fingerprint(site))
