"""How the model's loads follow their voltage."""

import numpy as np

from analytics.arrays import Floats
from analytics.faults.tables import LOAD_VOLTAGES_PU
from precompute.network.engines import Engine

_EXPONENTS = {2: 2.0, 4: 1.0, 5: 1.0, 8: 1.0}  # of power against voltage, by OpenDSS's number; otherwise 0
_IMPEDANCE_BELOW_PU = 0.5


def load_admittance(engine: Engine) -> Floats:
    """At each of `LOAD_VOLTAGES_PU`, the admittance of all the loads over that at 1 pu.

    As in OpenDSS, a load keeps to its model from `vminpu` to `vmaxpu`. Above, it is a constant impedance.
    Below, its current falls in a straight line to that of its nominal impedance at 0.5 pu.
    """
    kw_by_law: dict[tuple[float, float, float], float] = {}
    for load in engine.Loads:
        law = (_EXPONENTS.get(int(load.Model()), 0.0), max(load.Vminpu(), 0.3), load.Vmaxpu())
        kw_by_law[law] = kw_by_law.get(law, 0.0) + abs(load.kW())
    volts, total = LOAD_VOLTAGES_PU, np.zeros(len(LOAD_VOLTAGES_PU))
    for (exponent, lowest, highest), kw in kw_by_law.items():
        admittance = np.clip(volts, lowest, max(lowest, highest)) ** (exponent - 2)
        if lowest > _IMPEDANCE_BELOW_PU:
            knees = [0, _IMPEDANCE_BELOW_PU, lowest]
            current = np.interp(volts, knees, [0, _IMPEDANCE_BELOW_PU, lowest ** (exponent - 1)])
            admittance = np.where(volts < lowest, current / volts, admittance)
        total += kw * admittance
    return total / sum(kw_by_law.values()) if total.any() else np.ones(len(volts))
