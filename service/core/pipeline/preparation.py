"""The slow work that comes before any location: the fault tables and TRV study of one state of a network."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeAlias

from analytics.errors import InputError
from analytics.location.incidents import Incident
from analytics.location.model_learning import ModelBelief
from analytics.location.results import Location, Method, Unlocated
from analytics.trv.study import Study
from service.site.timeline import NetworkState

STATES_IN_MEMORY = 8

Locate: TypeAlias = Callable[
    [Incident, frozenset[str], ModelBelief], tuple[Location | Unlocated, ModelBelief]
]
"""From an incident, the meters that were alive and what had been learned; with what is known after it."""

LearnFromFinding: TypeAlias = Callable[
    [Incident, frozenset[str], ModelBelief, str, float | None], ModelBelief
]
"""The same, with the line on which a crew found the fault, and the fraction of it if that is known."""


@dataclass(frozen=True)
class Prepared:
    study: Study
    locate: Locate | None = None
    failure: InputError | None = None
    """Why the model cannot be solved in this state."""
    learn_from_finding: LearnFromFinding | None = None


class NotPreparedYet(Exception):
    """Another thread is building the tables. The work that needs them stays pending."""


Prepare: TypeAlias = Callable[[NetworkState], Prepared]
"""May raise `NotPreparedYet`."""


def prepare(
    state: NetworkState,
    data_dir: Path,
    method: Method = "joint",
    progress: Callable[[float], None] | None = None,
) -> Prepared:
    """Builds what is missing in the data folder. A site with no model loads no solver."""
    site, switches = state.revision.site, dict(state.switches)
    no_study = Study(site.network.id, (), ())
    if site.network.model is None:
        return Prepared(no_study)

    from analytics.location.locator import learn_from_finding, locate_and_learn, warm_up
    from service.core.pipeline.first_run import locator_compiling
    from service.site.tables import open_tables
    from service.site.trv_studies import open_study

    try:
        if not state.revision.locates:
            return Prepared(open_study(site, data_dir, switches))
        with locator_compiling():
            study = open_study(site, data_dir, switches)
            tables = open_tables(site, data_dir, switches, progress)
    except InputError as error:
        return Prepared(no_study, failure=error)
    warm_up(tables)
    return Prepared(
        study,
        lambda incident, alive, belief: locate_and_learn(tables, incident, alive, method, belief),
        learn_from_finding=partial(learn_from_finding, tables),
    )


def prepare_at_once(
    data_dir: Path, method: Method = "joint", progress: Callable[[float], None] | None = None
) -> Prepare:
    """For a command, which has nothing else to do meanwhile."""
    return lru_cache(STATES_IN_MEMORY)(lambda state: prepare(state, data_dir, method, progress))
