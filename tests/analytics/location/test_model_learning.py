"""OpenDSS solves the faults on a network as built, and the locator is given its drawing."""

import json
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from pydantic import TypeAdapter

from analytics.location.locator import learn_from_finding
from analytics.location.model_learning import PRIOR, ModelBelief, summary, widened
from analytics.meter import Meter
from analytics.protection.devices import Device
from precompute.faults.building import build_tables
from precompute.simulation.simulator import Simulator
from tests.support.locating import coverage, everyone, incident_of, located_in_turn, seen_faults
from tests.support.networks import factor, write_model

METERS = [Meter(id=bus, bus=bus, nominal_kv=13.8) for bus in ("s", "t6", "t12", "a6")]
LIGHT_LOAD = "kw=1500"


def feeder(z0=1.0, source=1.0, load=LIGHT_LOAD):
    trunk, branch = ["s", *(f"t{n}" for n in range(1, 13))], ["t3", *(f"a{n}" for n in range(1, 7))]
    spans = [pair for buses in (trunk, branch) for pair in pairwise(buses)]
    return "\n".join(
        [
            f"New Circuit.c bus1=s basekv=13.8 pu=1.03 r1=0.1 x1={1.2 * source} r0=0.1 x0={1.2 * source}",
            f"New Linecode.c r1=0.3 x1=0.4 r0={0.5 * z0} x0={1.7 * z0} units=km",
            *(f"New Line.{far} bus1={near} bus2={far} linecode=c length=0.6 units=km" for near, far in spans),
            f"New Load.a bus1=a6 kv=13.8 pf=0.97 {load}",
            "Set VoltageBases=[13.8]\nCalcVoltageBases",
        ]
    )


def relay(tms=0.1, **more):
    return [Device(id="head", line="t1", phase={"curve": "IEC-NI", "pickup_a": 150, "tms": tms}, **more)]


@cache
def case(z0=1.0, source=1.0, tms=0.1, load=LIGHT_LOAD, assumed=False):
    with TemporaryDirectory() as folder:
        drawn = factor(Path(folder), feeder(load=load), resistance_ohm={"min": 0.5, "max": 15})
        tables = build_tables(drawn, METERS, relay(assumed=assumed))
        built = write_model(Path(folder), feeder(z0, source, load))
        return tables, seen_faults(Simulator(built, METERS, relay(tms), drawn.statistics, seed=3), 50)


def estimate(belief, name):
    return next(one for one in summary(belief).parameters if one.name == name)


@pytest.mark.parametrize(("z0", "source"), [(1.3, 0.85), (0.75, 1.2)])
def test_z0_and_the_source_are_learned_without_labels_and_the_zone_holds_meanwhile(z0, source):
    tables, faults = case(z0, source)
    answers, belief = located_in_turn(tables, faults)
    assert coverage(faults, answers) >= 0.9
    for name, truth in (("line_z0", z0), ("source_impedance", source)):
        assert estimate(belief, name).value == pytest.approx(truth - 1, abs=0.05)
        assert estimate(belief, name).spread < 0.04


def test_a_first_fault_has_an_honest_zone_on_a_wrong_model():
    tables, faults = case(1.3, 0.85)
    assert coverage(faults, [located_in_turn(tables, [fault])[0][0] for fault in faults]) >= 0.88


@pytest.mark.parametrize("assumed", [False, True])
def test_a_relay_with_another_dial_is_found_out(assumed):
    tables, faults = case(tms=0.2, assumed=assumed)
    answers, belief = located_in_turn(tables, faults)
    (head,) = summary(belief).relays
    assert coverage(faults, answers) >= 0.9
    assert head.doubt > 0.9
    assert 1.6 < head.time_factor < 2.0  # the breaker's own 72 ms do not double


def test_a_relay_that_is_set_as_listed_is_not_doubted():
    (head,) = summary(located_in_turn(*case(1.3, 0.85))[1]).relays
    assert head.doubt < 0.1


def test_constant_power_loads_blame_no_meter_and_keep_the_zone_honest():
    tables, faults = case(load="kw=7000 model=1 vminpu=0.7")
    answers, _ = located_in_turn(tables, faults)
    assert coverage(faults, answers) >= 0.9
    assert not [note for answer in answers for note in answer.notes if note.kind == "meter_left_out"]


def test_true_findings_narrow_the_belief_and_a_wrong_one_does_not_spoil_it():
    tables, faults = case(1.3, 0.85)
    faults = [fault for fault in faults if fault.style == "staged"][:8]
    plain = found = located_in_turn(tables, faults)[1]
    for one in faults:
        incident = incident_of(one.events)
        found = learn_from_finding(
            tables, incident, everyone(tables), found, one.fault.line, one.fault.fraction
        )
    assert np.linalg.det(found.moments()[1]) < np.linalg.det(plain.moments()[1])
    assert estimate(found, "line_z0").value == pytest.approx(0.3, abs=0.05)
    for line in tables.network.lines:
        misled = learn_from_finding(tables, incident_of(faults[0].events), everyone(tables), found, line.name)
        assert estimate(misled, "line_z0").value == pytest.approx(estimate(found, "line_z0").value, abs=0.02)


def test_a_belief_survives_json_and_forgets_what_a_revision_touches():
    belief, adapter = located_in_turn(*case(1.3, 0.85))[1], TypeAdapter(ModelBelief)
    assert adapter.validate_python(json.loads(adapter.dump_json(belief))) == belief
    assert widened(belief, devices=["head"]) == replace(belief, relays={})
    assert widened(belief, model=True).covariance == PRIOR.covariance
