"""The cell rule of Andrade (2011), chapter 5, as published.

Each meter's sag falls in one cell of its density table. A line's repetition rate in that cell is its share
of the simulated faults there (equation 5.1). The lines that are in every meter's cell are the candidates,
ranked by their mean rate. The rates are no calibrated probabilities.
"""

import numpy as np
from numpy.typing import NDArray

from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.densities import CELL_WIDTH_PU, DURATION_EDGES_S, MAGNITUDE_CELLS, UNTIMED
from analytics.faults.tables import FaultTables
from analytics.location.meter_reports import MeterReport, Reports
from analytics.location.place import with_place
from analytics.location.ranking import rank
from analytics.location.results import Location, Unlocated
from analytics.notes import note


def locate_by_cells(tables: FaultTables, reports: Reports) -> Location | Unlocated:
    meters, cells = [], []
    for index, meter in enumerate(tables.meters):
        if voltages := [sag.voltage_pu for sag in reports.meters.get(meter.id, MeterReport()).phases()]:
            meters.append(index)
            cells.append(min(int(min(voltages) / CELL_WIDTH_PU + 1e-9), MAGNITUDE_CELLS - 1))
    if not meters or reports.first_shot is None:
        return Unlocated(note("cells_need_a_sag"))
    duration = min(int(np.searchsorted(DURATION_EDGES_S, reports.first_shot.ms / 1000)), UNTIMED - 1)

    def counts(table: NDArray[np.integer]) -> NDArray[np.int64]:
        return table[:, meters, cells, duration].astype(np.int64) + table[:, meters, cells, UNTIMED]

    by_line = counts(tables.densities.by_line)[: len(tables.network.lines)]
    common = by_line.all(axis=1)
    if not common.any():
        return Unlocated(note("cells_share_no_line"))
    rates = (by_line / by_line.sum(axis=0)).mean(axis=1) * common
    by_kind = counts(tables.densities.by_kind)
    fault_type, phases = FAULT_KINDS[int(np.argmax((by_kind / by_kind.sum(axis=0)).prod(axis=1)))]
    candidates, zone = rank(tables.network, rates / rates.sum(), np.full(len(rates), 0.5))
    notes = (note("cells_name_lines_only"), *tables.network.assumptions)
    return with_place(tables, Location("cells", fault_type, phases, candidates, zone, notes=notes))
