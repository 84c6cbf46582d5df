import random

import pytest

from analytics.events import Event, Trip
from analytics.instants import DAY_US, SECOND_US
from analytics.location.clocks import learn_clocks
from analytics.location.incidents import find_incidents

NOON_US = 1_780_315_200 * SECOND_US
HOUR_US = 3600 * SECOND_US
METERS = "abcdefg"


class Site:
    """Meters whose clocks are `offsets_s` ahead at noon, and gain `drifts_s` a day."""

    def __init__(self, offsets_s, drifts_s=None):
        self.offsets_s, self.drifts_s = offsets_s, drifts_s or {}
        self.clocks = {}
        self.draw = random.Random(1)

    def ahead_us(self, meter, time_us):
        days = (time_us - NOON_US) / DAY_US
        return round((self.offsets_s.get(meter, 0) + self.drifts_s.get(meter, 0) * days) * SECOND_US)

    def fault(self, time_us, meters=METERS, duration_ms=300, voltages=(0.6, 1.0, 1.0)):
        return [
            Event(m, time_us + self.ahead_us(m, time_us) + self.draw.randrange(20_000), duration_ms, voltages)
            for m in meters
        ]

    def group(self, events, trips=(), in_model=METERS):
        incidents = find_incidents(
            "n", events, trips, clock_at=lambda meter, _: self.clocks.get(meter), in_model=in_model
        )
        for incident in incidents:
            if incident.compares_clocks:
                self.clocks |= learn_clocks(self.clocks, incident.stamps_us(), dict(incident.suspected_us))
        return incidents

    def hours(self, hours):
        """How many incidents each of those hours' faults makes."""
        return [len(self.group(self.fault(NOON_US + hour * HOUR_US))) for hour in hours]


def test_the_first_fault_is_one_incident_at_the_time_that_most_meters_give():
    site = Site({"a": -118, "b": 33, "c": 119})
    (incident,) = site.group(site.fault(NOON_US))
    assert incident.meters == tuple(METERS)
    assert all(abs(event.start_us - NOON_US) < 40_000 for event in incident.events)


def test_offset_and_drift_are_learned_and_lie_within_their_spreads():
    site = Site({"a": -40, "b": 95}, {"a": 1.0, "b": -0.3})
    assert site.hours(range(0, 120, 6)) == [1] * 20
    later_us = NOON_US + 30 * DAY_US
    for meter, drift_s in site.drifts_s.items():
        clock = site.clocks[meter]
        assert clock.fit.drift_us_a_day == pytest.approx(drift_s * SECOND_US, abs=10_000)
        error_us = clock.offset_us(later_us) - site.ahead_us(meter, later_us)
        assert abs(error_us) < 2 * clock.spread_us(later_us) < 4 * SECOND_US
    assert all(site.clocks[meter].in_step for meter in "cdefg")


def test_faults_months_apart_stay_whole_while_a_clock_drifts():
    site = Site({"a": 5}, {"a": 0.5})
    assert site.hours([0, 1, 700, 2000, 4500]) == [1] * 5


@pytest.mark.parametrize("gap_s", [3, 40])
def test_once_clocks_are_known_faults_seconds_apart_stay_apart(gap_s):
    site = Site({"a": 40, "b": -7})
    site.hours(range(3))
    time_us = NOON_US + DAY_US
    events = site.fault(time_us, "acd") + site.fault(time_us + gap_s * SECOND_US, "bef")
    assert [incident.meters for incident in site.group(events)] == [tuple("acd"), tuple("bef")]


def test_a_clock_that_jumps_splits_one_fault_and_one_that_is_put_right_none():
    site = Site({"a": 100, "b": -20})
    site.hours(range(3))
    site.offsets_s = {"a": -100, "b": -20, "c": 55}
    assert site.hours(range(3, 7)) == [3, 1, 1, 1]
    site.offsets_s = {}
    assert site.hours(range(7, 9)) == [1, 1]
    assert all(clock.in_step for clock in site.clocks.values())


def test_a_wrong_clock_that_was_taken_for_the_reference_gives_way_to_the_majority():
    site = Site({"a": 60})
    for hour in range(3):
        site.group(site.fault(NOON_US + hour * HOUR_US, "ab"))
    assert site.hours(range(3, 6)) == [1, 1, 1]
    assert site.clocks["a"].offset_us(NOON_US) == pytest.approx(60 * SECOND_US, abs=200_000)
    assert site.clocks["b"].in_step


def test_of_two_meters_that_disagree_the_one_that_a_relay_bears_out_is_right():
    site = Site({"a": -60})
    (incident,) = site.group(site.fault(NOON_US, "ab"), [Trip("r", NOON_US + 300_000)])
    assert abs(incident.start_us - NOON_US) < 40_000


@pytest.mark.parametrize(("devices", "faults"), [(("r1", "r2"), 2), (("r1",), 1)])
def test_faults_that_different_devices_cleared_are_not_taken_for_a_wrong_clock(devices, faults):
    site, later_us = Site({}), NOON_US + 6 * SECOND_US
    events = site.fault(NOON_US, "abc") + site.fault(later_us, "d")
    trips = [Trip(device, us + 300_000) for device, us in zip(devices, (NOON_US, later_us), strict=False)]
    assert len(site.group(events, trips)) == faults


@pytest.mark.parametrize(("site_meters", "compares"), [(7, True), (1000, False)])
def test_two_meters_of_a_large_site_with_no_model_may_coincide_by_chance(site_meters, compares):
    events = Site({}).fault(NOON_US, "ab")
    (incident,) = find_incidents("n", events, clock_at=lambda *_: None, site_meters=site_meters)
    assert incident.compares_clocks is compares


def test_a_first_fault_with_reclosures_is_joined_shot_by_shot():
    site = Site({"a": -14, "b": 77})
    shots = [event for s in (0, 15, 30, 45) for event in site.fault(NOON_US + s * SECOND_US)]
    (incident,) = site.group(shots)
    assert [len(shot) for shot in incident.shots] == [7] * 4


def test_clocks_are_learned_in_a_storm_too():
    site, storm, time_us = Site({"a": -14, "b": 77}), [], NOON_US
    for _ in range(30):
        time_us += site.draw.randrange(3 * SECOND_US, 9 * SECOND_US)
        voltages = tuple(site.draw.uniform(0.2, 0.85) for _ in range(3))
        storm += site.fault(time_us, duration_ms=site.draw.choice([20, 300, 600]), voltages=voltages)
    site.group(storm)
    assert [round(site.clocks[meter].offset_us(time_us) / SECOND_US) for meter in "ab"] == [-14, 77]


def test_events_that_differ_in_length_or_share_no_model_are_not_joined():
    site = Site({})
    brief = site.fault(NOON_US + 20 * SECOND_US, "a", duration_ms=20)
    assert len(site.group(site.fault(NOON_US, "bcd") + brief)) == 2
    site = Site({"a": 20})
    assert len(site.group(site.fault(NOON_US, "ab"), in_model=())) == 2


def test_unrelated_events_of_many_meters_teach_no_offset_however_they_coincide():
    site, draw = Site({}), random.Random(2)
    for hour in range(6):
        events = [
            Event(
                f"m{draw.randrange(100)}",
                NOON_US + hour * HOUR_US + draw.randrange(HOUR_US),
                draw.uniform(40, 900),
                (draw.uniform(0.2, 0.89), None, None),
            )
            for _ in range(600)
        ]
        incidents = site.group(events, in_model=())
        assert any(len(incident.meters) > 1 for incident in incidents)
        assert not any(incident.suspect or incident.corrections_us for incident in incidents)
    assert all(clock.in_step for clock in site.clocks.values())


def test_a_clock_is_learned_on_a_large_site_with_no_model():
    site = Site({"a": 40})
    for hour in range(3):
        (incident,) = site.group(site.fault(NOON_US + hour * HOUR_US), in_model=())
    assert site.clocks["a"].offset_us(incident.start_us) == pytest.approx(40 * SECOND_US, abs=30_000)


def test_among_many_faults_one_that_lasts_as_long_as_another_is_not_taken_for_a_wrong_clock():
    site = Site({})
    widely_seen = [
        site.fault(NOON_US + n * 20 * SECOND_US, "abc", 100 * 2**n, (0.8 - 0.15 * n, 1.0, 1.0))
        for n in range(5)
    ]
    lone = site.fault(NOON_US + 50 * SECOND_US, "g", 400)
    assert len(site.group([event for fault in (*widely_seen, lone) for event in fault])) == 6
