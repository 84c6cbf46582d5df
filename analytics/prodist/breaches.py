"""Runs of ten-minute values outside PRODIST's limits: a warning long before a month's indicator is known."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from analytics.arrays import Flags, Floats
from analytics.events import INTERRUPTION_BELOW_PU, Reading
from analytics.meter import Meter
from analytics.notes import Note, note
from analytics.prodist.limits import IndicatorName, Limits
from analytics.prodist.steady_state import INTERVAL_US, TenMinuteValues
from analytics.prodist.unbalance import unbalance_pct

IN_A_ROW = 3
LONGEST_GAP_US = 2 * INTERVAL_US
"""From one value to the next. A meter that reads every 15 minutes leaves every third interval empty."""

_Quantity: TypeAlias = Literal["thd", "unbalance", "pst"]
_INDICATORS: dict[_Quantity, IndicatorName] = {
    "thd": "thd95_pct",
    "unbalance": "unbalance95_pct",
    "pst": "pst95",
}


class Breach(NamedTuple):
    start_us: int
    end_us: int | None
    """The start of the first value that was within every limit again."""
    causes: tuple[Note, ...]


def is_outside(meter: Meter, reading: Reading, limits: Limits) -> bool:
    """Whether this reading is outside a limit.

    A ten-minute value can be outside a limit only if one of its readings is.
    """
    low_pu, high_pu = limits.bands.precarious_pu
    if any(
        value is not None and not low_pu <= value <= high_pu and value >= INTERRUPTION_BELOW_PU
        for value in reading.voltage_pu
    ):
        return True
    sent = {"thd": reading.thd_pct, "unbalance": (unbalance_pct(meter, reading),), "pst": reading.pst}
    return any(
        value is not None and value > limits.of_indicator.get(indicator, np.inf)
        for quantity, indicator in _INDICATORS.items()
        for value in sent[quantity]
    )


def find_breaches(values: TenMinuteValues, limits: Limits, since_us: int | None = None) -> Iterator[Breach]:
    """`since_us` is the start of a breach that was going on before the first of the values."""
    starts_us = values.start_us[values.valid].tolist()
    series = dict(_outside(values, limits))
    causes: dict[str, Note] = {}
    in_a_row = dict.fromkeys(series, 0)
    for at, start_us in enumerate(starts_us):
        follows = at > 0 and start_us - starts_us[at - 1] <= LONGEST_GAP_US
        for quantity, (outside, worst, limit) in series.items():
            in_a_row[quantity] = (in_a_row[quantity] * follows + 1) * bool(outside[at])
            if in_a_row[quantity] >= IN_A_ROW:
                since_us = starts_us[at - IN_A_ROW + 1] if since_us is None else since_us
                causes.setdefault(
                    quantity, note(f"breach_{quantity}", value=round(float(worst[at]), 3), limit=limit)
                )
        if since_us is not None and not any(in_a_row.values()):
            yield Breach(since_us, start_us, tuple(causes.values()))
            since_us, causes = None, {}
    if since_us is not None:
        yield Breach(since_us, None, tuple(causes.values()))


def _outside(
    values: TenMinuteValues, limits: Limits
) -> Iterator[tuple[str, tuple[Flags, Floats, float | None]]]:
    """For each quantity and valid value: whether it is outside its limit, and its worst phase."""
    voltage_pu = np.nan_to_num(values.voltage_pu[values.valid], nan=sum(limits.bands.adequate_pu) / 2)
    low_pu, high_pu = limits.bands.precarious_pu
    lowest, highest = voltage_pu.min(axis=1), voltage_pu.max(axis=1)
    yield (
        "voltage",
        ((lowest < low_pu) | (highest > high_pu), np.where(lowest < low_pu, lowest, highest), None),
    )
    sent = {"thd": values.thd_pct, "unbalance": values.unbalance_pct, "pst": values.pst}
    for quantity, indicator in _INDICATORS.items():
        if (limit := limits.of_indicator.get(indicator)) is not None:
            worst = np.nan_to_num(sent[quantity][values.valid]).max(axis=1)
            yield quantity, (worst > limit, worst, limit)
