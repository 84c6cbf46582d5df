"""Whether a recloser saves the fuses behind it: Andrade (2011), section 4.10.2.2.

For every fault behind a fuse, the recloser's fast shots must open before the fuse starts to melt, so that a
temporary fault costs no fuse. The fuse must then clear before the slow curve trips, so that a permanent fault
cuts off the lateral alone.
"""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Flags, Floats
from analytics.protection.devices import Device
from precompute.studies.grading import ELEMENTS, ZoneFaults, as_melting, element_times_s


@dataclass(frozen=True, slots=True)
class Rule:
    """How one of the two rules fares. Currents are the fuse's."""

    share: float | None
    """Of a year's faults behind the fuse, those that keep it. None where no fault was drawn there."""
    broken_a: tuple[float, float] | None
    """The lowest and highest currents that break it, counting the extreme faults too."""


@dataclass(frozen=True, slots=True)
class FuseSaving:
    fuse: str
    recloser: str
    lowest_a: float
    highest_a: float
    saved: Rule
    clears_first: Rule


def fuse_saving(zone: ZoneFaults, fuse: Device, recloser: Device) -> FuseSaving | None:
    """None where neither sees any of the faults. The fuse is taken not to cool between fast shots."""
    current_a = zone.primary_a[:, 0]
    melting_s, clearing_s = (element_times_s(each, "phase", current_a) for each in (as_melting(fuse), fuse))
    fast_s, slow_s = (
        np.minimum(*(element_times_s(recloser, e, zone.backup_a[:, n], fast) for n, e in enumerate(ELEMENTS)))
        for fast in (True, False)
    )
    shots = recloser.reclose.fast_shots if recloser.reclose else 1
    heating_s = shots * (fast_s + recloser.breaker_ms / 1000)
    seen = np.isfinite(np.minimum.reduce([melting_s, fast_s, slow_s]))
    if not seen.any():
        return None
    saved, clears_first = (
        np.isinf(melting_s) | (heating_s < melting_s),
        np.isinf(slow_s) | (clearing_s < slow_s),
    )
    current_a, per_year = current_a[seen], zone.per_year[seen]
    rules = (_rule(kept[seen], current_a, per_year) for kept in (saved, clears_first))
    return FuseSaving(fuse.id, recloser.id, float(current_a.min()), float(current_a.max()), *rules)


def _rule(kept: Flags, current_a: Floats, per_year: Floats) -> Rule:
    share = float(per_year[kept].sum() / per_year.sum()) if per_year.any() else None
    return Rule(share, None if kept.all() else (float(current_a[~kept].min()), float(current_a[~kept].max())))
