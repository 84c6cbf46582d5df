import json

import numpy as np
import pytest

from analytics.fault_statistics import Range
from analytics.meter import Meter
from precompute.loadflow.prefault import prefault_voltages
from service.site.loading import load_site
from tests.support.shared import shared


def test_the_range_is_that_of_a_voltage_divider_at_the_lightest_and_heaviest_load(tmp_path):
    model = tmp_path / "divider.dss"
    model.write_text("""
    New Circuit.t bus1=s basekv=10 r1=1e-6 x1=1e-6 r0=1e-6 x0=1e-6
    New Line.l bus1=s.1.2 bus2=a.1.2 phases=2 r1=5 x1=0 r0=5 x0=0 c1=0 c0=0 length=1 units=km
    New Load.hundred_ohm bus1=a.1.2 phases=2 kv=10 kw=666.667 pf=1 model=2
    Set VoltageBases=[10]
    CalcVoltageBases""")
    meters = [Meter(id=wiring, bus="a", nominal_kv=10, wiring=wiring) for wiring in ("wye", "delta")]
    found = prefault_voltages(model, meters, Range(min=0.5, max=1))
    high, low = (1 / (1 + 0.05 * level) for level in (0.5 * 0.9, 1.1))
    measured = np.array([[1, 1, np.nan], [1, np.nan, np.nan]])
    np.testing.assert_allclose(found.centre_pu, measured * (high + low) / 2, atol=1e-5)
    np.testing.assert_allclose(found.spread_pu, measured * (high - low) / 2, atol=1e-5)


@pytest.mark.parametrize("name", ["rural", "ieee13", "ieee34", "ieee123"])
def test_the_range_with_the_meters_error_holds_nine_in_ten_reported_voltages(name):
    site = load_site(shared(f"networks/{name}/site.toml"))
    found = prefault_voltages(site.network.model, site.meters, site.faults.load_level)
    row = {meter.id: index for index, meter in enumerate(site.meters)}
    inside = [
        abs(pu - found.centre_pu[at]) < found.spread_pu[at] + 0.01
        for event in map(json.loads, shared(f"cases/{name}.events.jsonl").read_text().splitlines())
        for phase, pu in event.get("prefault_pu", {}).items()
        for at in [(row[event["meter"]], "ABC".index(phase))]
    ]
    assert np.mean(inside) > 0.9
