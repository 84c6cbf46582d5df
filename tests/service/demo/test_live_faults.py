"""The live demo on a clock that jumps over its waits."""

import time
from dataclasses import replace
from itertools import islice, pairwise
from types import SimpleNamespace

import pytest

from analytics.events import Event
from analytics.instants import MINUTE_US, SECOND_US
from analytics.outages.losses import is_interrupted
from service.core.store.records import Selection
from service.entry.demo import demonstration as demo
from service.entry.demo.meters import SimulatedMeters
from service.entry.demo.outcomes import describe_outcome
from service.entry.runtime.settings import Address
from service.examples.catalogue import example_site
from service.site.loading import load_site


@pytest.fixture
def running(monkeypatch, tmp_path):
    clock = SimpleNamespace(now_us=demo.this_second_us() - 10 * MINUTE_US)

    def sleep(seconds):
        clock.now_us += int(seconds) * SECOND_US
        time.sleep(min(seconds, 0.1))

    monkeypatch.setattr(demo, "this_second_us", lambda: clock.now_us)
    monkeypatch.setattr(demo, "time", SimpleNamespace(sleep=sleep, monotonic=time.monotonic))
    monkeypatch.setattr(demo, "PAST_FAULTS", 0)
    with demo.demonstration(Address("127.0.0.1", 0), tmp_path, seed=1) as running:
        yield running


def test_no_fault_begins_before_the_one_before_it_is_over_not_even_after_the_outage(running):
    outcomes = list(islice(running.live_faults(), 7))

    assert [one.incident and one.incident.start_us for one in outcomes] == pytest.approx(
        [one.simulated.start_us for one in outcomes], abs=SECOND_US, rel=0
    )
    incidents = running.service.store.incidents(Selection("demo"))
    assert len(incidents) == 7
    assert all(earlier.end_us < later.start_us for earlier, later in pairwise(incidents))
    assert [incident.outcome for incident in incidents[1:3]] == ["temporary", "sustained"]
    assert incidents[2].end_us - incidents[2].start_us >= demo.OUTAGE_S * SECOND_US


def test_a_lockout_that_leaves_every_meter_dark_is_not_shown_as_missed(running, monkeypatch):
    fault = SimulatedMeters.fault

    def seen_only_as_an_interruption(meters, start_us):
        simulated, messages = fault(meters, start_us)
        dark = {one.meter: one for one in simulated.events if is_interrupted(one.voltage_pu)}.values()
        sent = [one for one in messages if not isinstance(one, Event) or one in dark]
        return replace(simulated, events=tuple(dark)), sent

    monkeypatch.setattr(SimulatedMeters, "fault", seen_only_as_an_interruption)
    monkeypatch.setattr(demo, "_LOCKOUT_AT", 2)

    _, lockout = islice(running.live_faults(), 2)

    assert lockout.incident.outcome == "sustained"


def test_a_fault_that_repeats_the_last_one_is_shown_as_its_reclosure_and_not_as_missed(running, monkeypatch):
    site, fault = load_site(example_site("demo")), SimulatedMeters.fault
    monkeypatch.setattr(
        SimulatedMeters, "fault", lambda _, start_us: fault(SimulatedMeters(site, 2, trips=True), start_us)
    )
    monkeypatch.setattr(demo, "_TEMPORARY_AT", None)

    first, second = islice(running.live_faults(), 2)

    assert second.incident.id == first.incident.id
    assert "reclosure" not in describe_outcome(1, first, site.zone)
    assert "reclosure" in describe_outcome(2, second, site.zone)
