import subprocess
import sys

import pytest

from analytics.errors import InputError
from precompute.simulation.simulator import Simulator
from service.site.loading import check_site, load_site
from service.site.schema import Site
from tests.support.command import sagwatch_json
from tests.support.networks import RADIAL, write_model

MODEL = f"""{RADIAL}
New Transformer.T77 buses=[b2 lv] conns=[delta wye] kvs=[13.8 0.38] kvas=[75 75]
New Load.T88 bus1=b3 kv=13.8 kw=40
Set VoltageBases=[13.8 0.38]
CalcVoltageBases
SetBusXY b1 x=-52.00 y=-28.00
SetBusXY b2 x=-52.03 y=-28.00
SetBusXY lv x=-52.03 y=-28.00
SetBusXY b3 x=-52.00 y=-28.004
"""
FUSE = "New Fuse.f9 MonitoredObj=Line.b FuseCurve=tlink RatedCurrent=15"


def site_file(folder, text="", model=MODEL, network="geographic = true"):
    write_model(folder, model)
    path = folder / "site.toml"
    path.write_text(f'[network]\nid = "n"\nmodel = "model.dss"\n{network}\n{text}')
    return path


def meter(kv, place):
    return f'[[meters]]\nid = "m"\nnominal_kv = {kv}\n{place}\n'


@pytest.mark.parametrize(
    ("kv", "place", "bus"),
    [
        (0.38, 'transformer = "t77"', "lv"),
        (13.8, 'transformer = "T77"', "b2"),
        (13.8, 'transformer = "T88"', "b3"),
        (13.8, "latitude = -28.001\nlongitude = -52", "b1"),
        (13.8, "latitude = -28.003\nlongitude = -52", "b3"),
        (0.38, "latitude = -28.001\nlongitude = -52.031", "lv"),
        (13.8, 'latitude = 10\nlongitude = 10\nbus = "s"', "s"),
    ],
)
def test_a_meter_gets_its_bus_and_keeps_it_through_json(tmp_path, kv, place, bus):
    site = load_site(site_file(tmp_path, meter(kv, place), MODEL + FUSE))
    assert site.meters[0].bus == bus
    assert Site.model_validate_json(site.model_dump_json()) == site


def test_coordinates_place_no_meter_on_a_model_that_is_not_geographic(tmp_path):
    path = site_file(tmp_path, meter(13.8, "latitude = -28\nlongitude = -52"), network="")
    assert load_site(path).meters[0].bus is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            meter(0.38, 'transformer = "t76"'),
            r':8: meter "m": transformer "t76" is not .* nearest name is "t77"',
        ),
        (meter(0.22, 'transformer = "t77"'), r':7: meter "m": .* transformer "t77" has 0.38 and 13.8 kV'),
        (meter(13.8, 'transformer = "t77"\nbus = "s"'), "its bus or its transformer, not both"),
        (meter(13.8, "latitude = -52\nlongitude = -28"), r":8: .* km away; check the order"),
        (meter(69, "latitude = -28\nlongitude = -52"), "no bus of 69 kV"),
        (
            '[[indicators]]\nid = "i"\nline = "z"\npickup_a = 9',
            r':7: indicators "i": line "z" is not in the model',
        ),
        ('[[outage_feeds]]\nid = "a"\nloads = ["T88", "t89"]', r':7: outage_feeds "a": load "t89" is not in'),
        ('[[indicators]]\nid = "i"\nline = "a"\npickup_a = 9\n' * 2, r':10: indicators "i": duplicate id'),
        ('[[outage_feeds]]\nid = "a"\n' * 2, r':8: outage_feeds "a": duplicate id'),
        ('[[outage_feeds]]\nid = "alerts"', "reserved"),
        (
            '[[protection]]\nid = "f"\nline = "a"\nfuse = "17T"',
            r':8: protection "f": fuse: "17T" is no standard',
        ),
    ],
)
def test_what_does_not_fit_the_model_is_named_at_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as raised:
        check_site(site_file(tmp_path, text))
    assert len(raised.value.problems) == 1


def test_the_models_protection_counts_only_where_the_site_lists_none(tmp_path):
    (device,) = load_site(site_file(tmp_path, model=MODEL + FUSE)).protection
    assert (device.id, device.line, device.fuse) == ("f9", "b", "15T")
    site, notes = check_site(site_file(tmp_path, '[[protection]]\nid = "own"\nline = "a"', MODEL + FUSE))
    assert ([device.id for device in site.protection], notes[0].kind) == (["own"], "protection_ignored")


def test_a_site_that_needs_nothing_from_its_model_loads_without_opendss(tmp_path):
    script = (
        "import sys, pathlib; from service.site.loading import load_site; "
        "load_site(pathlib.Path(sys.argv[1])); sys.exit('opendssdirect' in sys.modules)"
    )
    path = site_file(tmp_path, meter(13.8, 'bus = "s"'))
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 0


def test_check_warns_of_what_the_model_leaves_in_doubt(tmp_path):
    model = """Set DefaultBaseFrequency=50
        New Circuit.c bus1=s basekv=11 r1=0 x1=0.0001
        New Line.a s b1 r1=0.3 x1=0.4 length=2 units=km
        New Monitor.m Line.gone"""
    notes = "\n".join(sagwatch_json("check", site_file(tmp_path, model=model))["notes"])
    for words in (
        "50 Hz and the site at 60 Hz",
        "(11 kV)",
        "monitor.m was skipped",
        "default zero-seq",
        "infinite",
    ):
        assert words in notes


def test_a_leg_of_a_split_phase_service_reads_one_per_unit_at_120_volts(tmp_path):
    service = "New Transformer.t phases=1 windings=3 buses=[b1.1 v.1.0 v.0.2] kvs=[7.967 0.12 0.12]"
    site, _ = check_site(
        site_file(tmp_path, meter(0.24, 'transformer = "t"\nphases = "AB"'), RADIAL + service)
    )
    (reading,) = Simulator(site.network.model, site.meters, (), site.faults, seed=1).readings(0, 1.0)
    assert reading.voltage_pu[:2] == pytest.approx((1, 1), abs=0.015)
