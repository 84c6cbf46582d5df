"""SARFI at one meter (IEEE 1564): how many sags went below a voltage, or below a tolerance curve."""

from collections.abc import Iterable

from analytics.prodist.aggregation import Aggregate
from analytics.tolerance_curves import ITIC, SEMI_F47

THRESHOLDS_PCT = (90, 80, 70, 50, 10)
LONGEST_MS = 60_000
"""SARFI counts the variations of up to a minute, where PRODIST goes on to three."""


def sarfi(aggregates: Iterable[Aggregate]) -> dict[str, int]:
    """By threshold, then for `ITIC` and `SEMI`. Counting aggregates makes a reclosing sequence one sag."""
    sags = [one for one in aggregates if one.kind == "sag" and one.duration_ms <= LONGEST_MS]
    counts = {str(pct): sum(one.voltage_pu < pct / 100 for one in sags) for pct in THRESHOLDS_PCT}
    for name, curve in (("ITIC", ITIC), ("SEMI", SEMI_F47)):
        counts[name] = sum(bool(curve.trips(one.voltage_pu, one.duration_ms)) for one in sags)
    return counts
