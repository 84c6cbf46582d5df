import math

import opendssdirect
import pytest

from analytics.protection.timing import operating_time_s
from precompute.network.opendss import load_model
from precompute.network.protection import defines_protection, protection_of
from tests.support.networks import RADIAL, write_model

CURVE = "New TCC_Curve.own npts=3 C_array=[1.5 5 40] T_array=[8 0.9 0.1]\n"


def protection(tmp_path, objects):
    return protection_of(load_model(write_model(tmp_path, RADIAL + CURVE + objects)))


def opendss_trip(objects, fault):
    """The seconds to the first action that OpenDSS queues for a fault, and the currents that it saw."""
    engine = opendssdirect.NewContext()
    engine.Text.Commands(f"{RADIAL}{CURVE}{objects}\nNew Fault.f {fault}\nSet controlmode=time")
    engine.Solution.SolveNoControl()
    engine.Solution.SampleControlDevices()
    engine.Circuit.SetActiveElement("line.a")
    parts = engine.CktElement.Currents()
    currents_a = [complex(*parts[n : n + 2]) for n in (0, 2, 4)]
    queued = [float(row.split(",")[2]) for row in engine.CtrlQueue.Queue()[1:]]
    return min(queued, default=math.inf), max(map(abs, currents_a)), abs(sum(currents_a))


@pytest.mark.parametrize("fault", ["bus1=b2 phases=3 r=2", "bus1=b2.1 r=25", "bus1=b3 phases=3 r=12"])
@pytest.mark.parametrize(
    "settings",
    [
        "Relay.r Line.a 1 phasecurve=very_inv phasetrip=200 tdphase=2 breakertime=0.05",
        "Relay.r Line.a 1 phasecurve=own phasetrip=250 groundcurve=mod_inv groundtrip=40 breakertime=0.08",
        "Relay.r Line.a 1 phasecurve=own phasetrip=100 delay=0.7 breakertime=0.05",
        "Recloser.r Line.a 1 phasetrip=200 groundtrip=50 groundfast=own tdgrfast=0.1 delay=0.04",
        "Recloser.r Line.a 1 phasetrip=200 numfast=0 tdphdelayed=2",
        "Fuse.r Line.a 1 fusecurve=own ratedcurrent=50 delay=0.02",
    ],
)
def test_a_device_trips_when_opendss_would(tmp_path, settings, fault):
    (device,) = protection(tmp_path, f"New {settings}").devices
    expected_s, phase_a, ground_a = opendss_trip(f"New {settings}", fault)
    found_s = operating_time_s(device, phase_a, ground_a, fast=device.reclose is not None)
    assert found_s == pytest.approx(
        expected_s, rel=0.1 if "_inv" in settings else 0.04 if device.fuse else 0.005
    )


def test_devices_keep_their_place_their_link_and_their_shots(tmp_path):
    fuse, recloser = sorted(
        protection(
            tmp_path,
            """New Fuse.x MonitoredObj=Line.b MonitoredTerm=2 SwitchedTerm=2 FuseCurve=klink RatedCurrent=25
            New Fuse.off MonitoredObj=Line.c RatedCurrent=25 enabled=no
            New Recloser.x Line.a 1 phasetrip=200 numfast=2 shots=3 recloseintervals=(1.5 5)
            Solve""",
        ).devices,
        key=lambda device: device.fuse is None,
    )
    assert (fuse.line, fuse.end, fuse.fuse, {fuse.id, recloser.id}) == ("b", "second", "25K", {"x", "x_2"})
    assert (recloser.reclose.fast_shots, recloser.reclose.slow_shots, recloser.reclose.dead_time_s) == (
        2,
        1,
        1.5,
    )


@pytest.mark.parametrize(
    ("settings", "kind"),
    [
        ("Relay.r Line.a 1 type=voltage", "protection_not_overcurrent"),
        ("Relay.r Vsource.source 1 phasecurve=own phasetrip=100", "protection_not_on_line"),
        ("Recloser.r Line.a 1", "protection_not_set"),
        ("Fuse.r Line.a 1", "protection_not_set"),
    ],
)
def test_an_object_that_cannot_be_taken_is_noted(tmp_path, settings, kind):
    found = protection(tmp_path, f"New {settings}")
    assert (found.devices, [each.kind for each in found.notes]) == ((), [kind])


def test_only_a_model_with_such_objects_defines_protection(tmp_path):
    assert not defines_protection(write_model(tmp_path, RADIAL + "New Line.fuse.1 bus1=b2 bus2=fuse.1"))
    assert defines_protection(write_model(tmp_path, RADIAL + 'new object="FUSE.f" Line.a'))
