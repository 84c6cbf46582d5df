"""Networks small enough to work out by hand."""

from service.site.loading import load_site

SOURCE_OHM, OHM_PER_KM = 2.0, 0.4

TWO_FEEDERS = f"""
new circuit.two basekv=13.8 bus1=sub pu=1 r1=0 x1={SOURCE_OHM} r0=0 x0={SOURCE_OHM}
new linecode.wire nphases=3 r1=0 x1={OHM_PER_KM} r0=0 x0={OHM_PER_KM} c1=0 c0=0 units=km
new line.near bus1=sub bus2=mid linecode=wire length=8 units=km
new line.far bus1=mid bus2=end linecode=wire length=12 units=km
new line.own bus1=sub bus2=plant linecode=wire length=2 units=km
set voltagebases=[13.8]
calcvoltagebases
"""
SITE = """
[network]
id = "two"
model = "model.dss"
[faults]
per_km_year = 1
resistance_ohm = { min = 0.001, max = 0.001 }
"""
METER = '[[meters]]\nid = "pcc"\nbus = "plant"\nnominal_kv = 13.8\n'


def relay(line, phase="{ pickup_a = 100, definite_s = 0.3 }", more=""):
    return f'[[protection]]\nid = "{line}"\nline = "{line}"\nphase = {phase}\n{more}\n'


def write_site(folder, *parts, model=TWO_FEEDERS, head=SITE):
    (folder / "model.dss").write_text(model)
    (folder / "site.toml").write_text("\n".join([head, *parts]))
    return folder / "site.toml"


def site_of(folder, *parts, **texts):
    return load_site(write_site(folder, *parts, **texts))


def critical_km(voltage_pu):
    """Where a bolted fault leaves this voltage at the substation: V = x·d / (Xs + x·d)."""
    return voltage_pu / (1 - voltage_pu) * SOURCE_OHM / OHM_PER_KM
