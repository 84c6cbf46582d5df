"""Events counted by amplitude and duration: PRODIST module 8, section 8.1, table 9."""

from bisect import bisect_left
from collections.abc import Iterable

from analytics.events import INTERRUPTION_BELOW_PU
from analytics.prodist.aggregation import Aggregate
from analytics.prodist.regions import DURATION_EDGES_MS

AMPLITUDE_ROWS_PU: tuple[tuple[float | None, float | None], ...] = (
    (1.15, None),
    (1.10, 1.15),
    (0.85, 0.90),
    (0.80, 0.85),
    (0.70, 0.80),
    (0.60, 0.70),
    (0.50, 0.60),
    (0.40, 0.50),
    (0.30, 0.40),
    (0.20, 0.30),
    (0.10, 0.20),
    (None, 0.10),
)
"""Each row's lower and upper edge, from the top. The upper edge is in the row.

The table has no row for exactly 0.10 pu. That is a sag and no interruption (table 7), so it goes above.
"""


def event_counts(aggregates: Iterable[Aggregate]) -> list[list[int]]:
    """12 rows, as `AMPLITUDE_ROWS_PU`, of 7 columns, as `DURATION_EDGES_MS`."""
    counts = [[0] * len(DURATION_EDGES_MS) for _ in AMPLITUDE_ROWS_PU]
    for one in aggregates:
        counts[_row(one.voltage_pu)][bisect_left(DURATION_EDGES_MS[:-1], one.duration_ms)] += 1
    return counts


def _row(voltage_pu: float) -> int:
    if voltage_pu == INTERRUPTION_BELOW_PU:
        return len(AMPLITUDE_ROWS_PU) - 2
    return next(row for row, (low, _) in enumerate(AMPLITUDE_ROWS_PU) if low is None or voltage_pu > low)
