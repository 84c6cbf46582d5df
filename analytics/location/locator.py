"""Locate one incident, by either method."""

from analytics.events import Event
from analytics.faults.batches import solve_faults
from analytics.faults.strata import draw_faults
from analytics.faults.tables import FaultTables
from analytics.location.cells import locate_by_cells
from analytics.location.incidents import Incident, find_incidents
from analytics.location.joint import locate_jointly
from analytics.location.results import Location, Method, Unlocated
from analytics.location.testimony import hear
from analytics.notes import note


def locate(
    tables: FaultTables, incident: Incident, alive: frozenset[str], method: Method = "joint"
) -> Location | Unlocated:
    """`alive` names the meters whose silence is evidence."""
    account = hear(incident, {meter.id for meter in tables.meters})
    if not account.meters:
        return Unlocated(note("no_meter_in_model"))
    if method == "cells":
        return locate_by_cells(tables, account)
    return locate_jointly(tables, incident, account, alive)


def warm_up(tables: FaultTables) -> None:
    """Load the compiled solver, so that the first real incident does not wait for it."""
    if not tables.meters:
        return
    event = Event(tables.meters[0].id, 0, 100.0, (0.5, 1.0, 1.0))
    locate(tables, find_incidents("warm-up", [event])[0], frozenset())
    solve_faults(tables.response, tables.odds, draw_faults(tables.strata, samples=1, seed=0)[1])
