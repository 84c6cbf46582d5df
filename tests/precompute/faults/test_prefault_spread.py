"""The spread of the voltage before a fault, against OpenDSS load flows over the whole range of loads."""

import numpy as np
import pytest
from opendssdirect import dss

from analytics.meter import Meter
from precompute.faults.building import build_tables
from tests.support.networks import OVERHEAD, factor

FEEDER = f"""
New Circuit.feeder bus1=s basekv=13.8 r1=0.1 x1=1 r0=0.1 x0=1
New Line.a bus1=s bus2=b1 length=3 {OVERHEAD}
New Line.b bus1=b1 bus2=b2 length=4 {OVERHEAD}
New Load.three bus1=b1 kv=13.8 kw=1800 pf=0.9 vminpu=0.8
New Load.one bus1=b2.1 phases=1 kv=7.967 kw=250 pf=0.9 vminpu=0.8
Set VoltageBases=[13.8]
CalcVoltageBases
"""
METERS = [Meter(id=bus, bus=bus, nominal_kv=13.8) for bus in ("s", "b1", "b2")]


def opendss_voltages_pu(script, load_levels):
    """(levels, meters, 3)"""
    engine = dss.NewContext()
    engine.Text.Commands(script)
    voltages_pu = []
    for level in load_levels:
        engine.Solution.LoadMult(level)
        engine.Solution.Solve()
        for meter in METERS:
            engine.Circuit.SetActiveBus(meter.bus)
            voltages_pu.append(engine.Bus.puVmagAngle()[::2])
    return np.reshape(voltages_pu, (-1, len(METERS), 3))


@pytest.mark.parametrize(("load_model", "share", "floor_pu"), [(2, 0.03, 0), (1, 0.12, 1.5e-4)])
@pytest.mark.parametrize(("least", "most"), [(0.3, 1.0), (0.6, 0.8), (1.0, 1.0)])
def test_the_spread_is_the_deviation_over_the_loads(tmp_path, least, most, load_model, share, floor_pu):
    """The tables allow for loads up to a tenth beyond the stated range, so OpenDSS is given those too.

    The tables vary each load as an impedance (model 2), so they follow constant power (model 1) less closely.
    """
    script = FEEDER.replace("vminpu", f"model={load_model} vminpu")
    tables = build_tables(factor(tmp_path, script, load_level={"min": least, "max": most}), METERS, [])
    theirs_pu = opendss_voltages_pu(script, np.linspace(0.9 * least, 1.1 * most, 101)).std(axis=0)
    assert theirs_pu.min() > 2e-4
    assert tables.prefault_spread_pu == pytest.approx(theirs_pu, rel=share, abs=floor_pu)
