"""Voltage unbalance from line magnitudes alone: PRODIST module 8, section 8.1, item 5.2.3."""

from math import sqrt

from analytics.events import INTERRUPTION_BELOW_PU, Reading
from analytics.meter import Meter


def unbalance_pct(meter: Meter, reading: Reading) -> float | None:
    """The meter's own figure, or else 100 · √((1 − √(3 − 6β)) / (1 + √(3 − 6β))), with β = ΣV⁴ / (ΣV²)².

    V is each of the three line voltages. Voltages to neutral will not do, since their angles are not known.
    """
    if reading.unbalance_pct is not None:
        return reading.unbalance_pct
    ab, bc, ca = reading.voltage_pu if meter.wiring == "delta" else reading.line_voltage_pu
    if ab is None or bc is None or ca is None or max(ab, bc, ca) < INTERRUPTION_BELOW_PU:
        return None
    beta = (ab**4 + bc**4 + ca**4) / (ab**2 + bc**2 + ca**2) ** 2
    root = sqrt(min(max(3 - 6 * beta, 0.0), 1.0))
    return 100 * sqrt((1 - root) / (1 + root))
