"""A small 13.8 kV feeder with a breaker, a recloser and a fuse, for the TRV tests."""

MODEL = """
Clear
Set DefaultBaseFrequency=60
New Circuit.small bus1=hv basekv=69 pu=1.02 mvasc3=500 mvasc1=400
New Transformer.sub phases=3 buses=[hv mv] conns=[delta wye] kvs=[69 13.8] kvas=[12000 12000]
~ xhl=7 %loadloss=0.6
New Linecode.wire nphases=3 r1=0.2 x1=0.4 r0=0.4 x0=1.9 c1=9 c0=4.5 units=km
New Linecode.one nphases=1 rmatrix=[1.1] xmatrix=[0.95] cmatrix=[6] units=km
New Line.l1 bus1=mv bus2=b1 linecode=wire length=1.5 units=km
New Line.l2 bus1=b1 bus2=b2 linecode=wire length=2500 units=m
New Line.l3 bus1=b2 bus2=b3 linecode=wire length=2 units=km
New Line.l4 bus1=b3 bus2=b4 linecode=wire length=3 units=km
New Line.tap bus1=b1.2 bus2=t1.2 phases=1 linecode=one length=1 units=km
New Transformer.shop phases=3 buses=[b4 lv] conns=[delta wye] kvs=[13.8 0.38] kvas=[1000 1000] xhl=5
New Line.drop bus1=lv bus2=lv2 linecode=wire length=0.02 units=km
New Load.a bus1=b1 conn=delta kv=13.8 kw=500 pf=0.93
New Load.b bus1=b3 conn=delta kv=13.8 kw=300 pf=0.93
New Load.c bus1=lv2 kv=0.38 kw=100 pf=0.93
New Load.d bus1=t1.2 phases=1 kv=7.97 kw=20 pf=0.93
Set VoltageBases=[69 13.8 0.38]
CalcVoltageBases
"""

SITE = """
[network]
id = "small"
model = "small.dss"

[faults]
resistance_ohm = {{ min = 0.2, max = 20 }}

[[meters]]
id = "mv"
bus = "mv"
nominal_kv = 13.8

[[meters]]
id = "b2"
bus = "b2"
nominal_kv = 13.8

[[protection]]
id = "breaker"
line = "l1"
phase = {{ curve = "IEC-VI", pickup_a = 300, tms = 0.4 }}
{breaker}

[[protection]]
id = "recloser"
line = "l3"
phase = {{ curve = "IEC-VI", pickup_a = 150, tms = 0.1 }}
{recloser}

[[protection]]
id = "fuse"
line = "tap"
fuse = [[50, 10.0], [150, 0.28], [1500, 0.017]]
{fuse}
"""

ORDINARY = "voltage_kv = 15, interrupting_ka = 16"
JUDGED_STRICTLY = f'{ORDINARY}, short_line = "oliveira"'
AMPLE = "voltage_kv = 38, interrupting_ka = 25"


def write_site(folder, model=MODEL, **ratings):
    """Each keyword is a device, and its value what stands between the braces of its rating."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "small.dss").write_text(model)
    lines = dict.fromkeys(("breaker", "recloser", "fuse"), "")
    lines |= {device: f"rating = {{ {keys} }}" for device, keys in ratings.items()}
    (folder / "site.toml").write_text(SITE.format(**lines))
    return folder / "site.toml"


def opendss(model, *commands):
    """OpenDSS's own solution after `commands`, with its controls frozen where the load flow left them."""
    from precompute.network.opendss import compile_model

    engine = compile_model(model)
    engine.Solution.Solve()
    for command in ("set controlmode=off", *commands):
        engine.Text.Command(command)
    engine.Solution.Solve()
    assert engine.Solution.Converged()
    return engine


def largest_current_ka(engine, element):
    engine.Circuit.SetActiveElement(element)
    return max(engine.CktElement.CurrentsMagAng()[0 : 2 * engine.CktElement.NumPhases() : 2]) / 1000
