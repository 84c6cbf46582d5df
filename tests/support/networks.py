"""Small OpenDSS models, and tables built on them."""

from functools import cache

from analytics.fault_statistics import FaultStatistics
from precompute.faults.building import build_tables
from precompute.faults.factored import FactoredNetwork
from precompute.simulation.simulator import Simulator
from service.examples.catalogue import example_site
from service.site.loading import load_site

OVERHEAD = "r1=0.3 x1=0.4 r0=0.5 x0=1.6 c1=9 c0=4 units=km"

RADIAL = f"""
New Circuit.radial bus1=s basekv=13.8 r1=0 x1=1 r0=0 x0=1
New Line.a bus1=s bus2=b1 length=2 {OVERHEAD}
New Line.b bus1=b1 bus2=b2 length=3 {OVERHEAD}
New Line.c bus1=b1 bus2=b3 length=5 {OVERHEAD}
Set VoltageBases=[13.8]
CalcVoltageBases
"""

RING = f"""
New Circuit.ring bus1=s basekv=69 mvasc3=900 mvasc1=700
New Line.a bus1=s bus2=b1 length=20 {OVERHEAD}
New Line.b bus1=b1 bus2=b2 length=30 {OVERHEAD}
New Line.c bus1=s bus2=b2 length=25 {OVERHEAD}
New Load.one bus1=b1 kv=69 kw=6000 pf=0.95
New Load.two bus1=b2 kv=69 kw=9000 pf=0.95
Set VoltageBases=[69]
CalcVoltageBases
"""

UNGROUNDED = f"""
New Circuit.floating bus1=hv basekv=69 mvasc3=600 mvasc1=500
New Transformer.t buses=[hv s] conns=[wye delta] kvs=[69 13.8] kvas=[10000 10000] xhl=7
New Line.a bus1=s bus2=b1 length=4 {OVERHEAD}
New Line.b bus1=b1 bus2=b2 length=6 {OVERHEAD}
New Load.one bus1=b2 conn=delta kv=13.8 kw=1500 pf=0.95
Set VoltageBases=[69 13.8]
CalcVoltageBases
"""


def write_model(folder, script):
    path = folder / "model.dss"
    path.write_text(script)
    return path


def factor(folder, script, **faults):
    return FactoredNetwork(write_model(folder, script), FaultStatistics(**faults))


@cache
def demo_site():
    return load_site(example_site("demo"))


@cache
def demo_network():
    return FactoredNetwork(demo_site().network.model, demo_site().faults)


@cache
def demo_tables():
    return build_tables(demo_network(), demo_site().meters, demo_site().protection)


def demo_simulator(seed, meters=None, **options):
    site = demo_site()
    return Simulator(
        site.network.model, meters or site.meters, site.protection, site.faults, seed=seed, **options
    )
