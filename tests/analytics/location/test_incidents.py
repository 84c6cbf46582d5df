import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.events import Event, Indication, SupplyReport, Switching, Trip
from analytics.instants import SECOND_US
from analytics.location.incidents import REACH_US, find_incidents

NOON_US = 1_780_315_200 * SECOND_US
ON_A, ON_B, DARK = (0.4, 1.2, 1.1), (1.1, 0.5, 1.2), (0.01, 0.0, 0.02)


def event(meter, at_s, duration_s, voltages):
    return Event(meter, NOON_US + round(at_s * SECOND_US), 1000 * duration_s, voltages)


def test_a_fault_keeps_its_interruptions_reclose_shots_and_trips():
    sags = [event(meter, at_s, 0.7, ON_A) for at_s in (0, 2.7, 18.4) for meter in ("near", "far")]
    outages = [event("far", 0.7, 2, DARK), event("far", 3.4, 15, DARK), event("far", 19.1, 7200, DARK)]
    trips = [Trip("recloser", NOON_US + 19 * SECOND_US), Trip("other", NOON_US + 300 * SECOND_US)]
    incident, unseen = find_incidents("n", sags + outages, trips)
    assert (unseen.meters, unseen.shots, unseen.trips) == ((), (), (trips[1],))
    assert (incident.id, incident.meters) == ("n-20260601T120000Z", ("far", "near"))
    assert [len(shot) for shot in incident.shots] == [2, 2, 2]
    assert (incident.interruptions, incident.trips) == (tuple(outages), (trips[0],))


def test_two_faults_seconds_apart_are_two_incidents_with_their_own_outages():
    first = [event("m1", 0, 2.1, ON_A), event("m1", 2.1, 60, DARK)]
    second = [event("m2", 2, 0.2, ON_B), event("m2", 2.2, 60, DARK)]
    incidents = find_incidents("n", first + second)
    assert [(*incident.shots[0], *incident.interruptions) for incident in incidents] == [
        (*first,),
        (*second,),
    ]
    assert incidents[0].id != incidents[1].id


def test_a_late_event_that_starts_earlier_keeps_the_id():
    known = [event("m1", 0.01, 0.3, ON_A)]
    late = event("m2", -0.01, 0.3, ON_A)
    assert [i.id for i in find_incidents("n", [*known, late])] == [find_incidents("n", known)[0].id]


def test_voltages_within_the_band_alone_are_no_incident():
    assert find_incidents("n", [event("m1", at_s, 0.3, (0.9, 1.1, 1.0)) for at_s in (0, 0.3)]) == []


def at(seconds):
    return NOON_US + round(seconds * SECOND_US)


@pytest.mark.parametrize("dead_times_s", [(0.5, 15, 45), (90, 90, 90)])
@pytest.mark.parametrize("noon_s", range(0, 300, 70))
def test_four_trips_of_a_recloser_are_one_incident(dead_times_s, noon_s):
    starts_s = [noon_s + sum(dead_times_s[:n]) + 0.4 * n for n in range(4)]
    upstream = [event("near", s, 0.4, (0.7 + 0.01 * n, 1.0, 1.0)) for n, s in enumerate(starts_s)]
    behind = event("far", noon_s, 4000, DARK)
    (incident,) = find_incidents("n", [*upstream, behind])
    assert len(incident.shots) == 4


def test_a_fuse_that_blows_on_the_second_shot_belongs_to_the_first():
    fast_trip, fuse = event("m1", 0, 0.08, (0.4, 1, 1)), event("m1", 2, 0.017, (0.62, 1, 1))
    assert len(find_incidents("n", [fast_trip, fuse])) == 1
    assert (
        len(find_incidents("n", [event("m1", 0, 0.017, (0.62, 1, 1)), event("m1", 9, 0.017, (0.6, 1, 1))]))
        == 2
    )


@pytest.mark.parametrize("first_s", [0.025, 0.08])
def test_a_fuse_is_another_fault_if_a_meter_that_saw_the_first_deeply_saw_nothing(first_s):
    first = [event("near", 0, first_s, (0.34, 1, 1)), event("far", 0, first_s, (0.85, 1, 1))]
    assert len(find_incidents("n", [*first, event("far", 60, 0.025, (0.85, 1, 1))])) == 2


@pytest.mark.parametrize(("back_at_s", "faults"), [(60, 1), (45, 1), (5, 2)])
def test_a_like_fault_is_a_new_one_once_the_recloser_has_held_for_half_a_minute(back_at_s, faults):
    sags = [event("near", at_s, 0.3, ON_A) for at_s in (0, 60)]
    assert len(find_incidents("n", [*sags, event("far", 0.3, back_at_s - 0.3, DARK)])) == faults


def test_a_phase_that_a_close_fault_takes_to_zero_shows_no_dead_time():
    shots = [[event("near", s, 0.3, (0.02, None, None)), event("far", s, 0.3, ON_A)] for s in (0, 60)]
    assert len(find_incidents("n", shots[0] + shots[1])) == 1


def test_a_fault_that_spreads_to_another_phase_stays_one_incident_if_it_strikes_as_supply_returns():
    events = [event("m1", 0, 0.3, ON_A), event("m1", 15, 0.3, (0.4, 0.4, 1.2))]
    trips = [Trip("r", at(0.3)), Trip("r", at(15.3))]
    assert len(find_incidents("n", events, trips)) == 2
    assert len(find_incidents("n", [*events, event("m2", 0.3, 14.7, DARK)], trips)) == 1


def test_a_reclosers_trips_are_one_incident_where_no_meter_saw_them():
    trips = (Trip("r", at(0)), Trip("r", at(15)), Trip("r", at(105), lockout=True))
    assert [incident.trips for incident in find_incidents("n", [], trips)] == [trips]


def test_a_class_a_meter_behind_a_slow_recloser_makes_one_incident_of_its_phases():
    faulted = event("m1", 0, 80, (0.0, None, None))
    healthy = [
        event("m1", start_s, duration_s, voltages)
        for start_s, duration_s in ((1.5, 15), (18, 62))
        for voltages in ((None, 0.0, None), (None, None, 0.0))
    ]
    (incident,) = find_incidents("n", [faulted, *healthy])
    assert set(incident.events) == {faulted, *healthy}


def test_reports_go_to_the_last_fault_before_them_even_if_late():
    events = [event("m1", 0, 0.3, ON_A), event("m1", 8, 0.3, ON_B)]
    flags = [Indication("i1", at(2)), Indication("i2", at(9))]
    gasps = [SupplyReport("ami", at(s), load) for s, load in ((4, "c1"), (12, "c2"), (100, "c3"))]
    back = SupplyReport("ami", at(150), "c1", restored=True)
    first, second = find_incidents("n", events, (), flags, [*gasps, back])
    assert (first.indications, first.supply_reports) == ((flags[0],), (gasps[0], back))
    assert (second.indications, second.supply_reports) == ((flags[1],), (gasps[1], gasps[2]))


def test_a_relay_whose_clock_is_off_makes_no_second_incident():
    (incident,) = find_incidents("n", [event("m1", 0, 0.3, ON_A)], [Trip("r", at(-70))])
    assert (incident.start_us, len(incident.trips)) == (NOON_US, 1)


def test_two_reports_make_an_incident_that_no_meter_saw_but_one_or_a_switching_does_not():
    gasps = [SupplyReport("ami", at(1), "c1"), SupplyReport("ami", at(3), "c2")]
    (incident,) = find_incidents("n", [], supply_reports=gasps)
    assert (incident.start_us, incident.meters, incident.supply_reports) == (at(1), (), tuple(gasps))
    assert find_incidents("n", [], supply_reports=gasps[:1]) == []
    assert find_incidents("n", [], indications=[Indication("i1", at(0))]) == []
    assert find_incidents("n", [], supply_reports=gasps, switchings=[Switching("l1", at(0), False)]) == []


def test_an_indicator_and_a_last_gasp_a_minute_after_a_fault_are_a_fault_of_their_own():
    events = [event(meter, 0, 0.3, ON_A) for meter in ("m1", "m2")]
    incidents = find_incidents(
        "n", events, (), [Indication("i1", at(60))], [SupplyReport("ami", at(61), "c1")]
    )
    assert [incident.meters for incident in incidents] == [("m1", "m2"), ()]


STORMS = st.lists(
    st.tuples(
        st.sampled_from([0, 0.01, 0.3, 2, 9, 25, 41, 99, 101]),
        st.sampled_from(["m1", "m2", "m3"]),
        st.sampled_from([0.01, 0.3, 2]),
        st.sampled_from([ON_A, ON_B, DARK, (0.4, None, None)]),
    ),
    min_size=40,
    max_size=120,
)


def storm(steps):
    at_s, events = 0.0, []
    for gap_s, meter, duration_s, voltages in steps:
        at_s += gap_s
        events.append(event(meter, at_s, duration_s, voltages))
    return events


@given(STORMS, st.randoms())
def test_order_and_duplicates_change_nothing_and_no_event_is_lost(steps, chance):
    events = storm(steps)
    incidents = find_incidents("n", events)
    assert find_incidents("n", chance.sample(events * 2, 2 * len(events))) == incidents
    kept = [e for incident in incidents for part in (*incident.shots, incident.interruptions) for e in part]
    assert sorted(kept, key=repr) == sorted(set(events), key=repr)


@given(STORMS, st.data())
def test_an_event_changes_nothing_beyond_its_reach_and_nothing_beyond_is_needed(steps, data):
    events = storm(steps)
    late = data.draw(st.sampled_from(events))
    whole, without = find_incidents("n", events), find_incidents("n", [e for e in events if e != late])
    assert all(abs(changed.start_us - late.start_us) <= REACH_US for changed in set(whole) ^ set(without))
    nearby = find_incidents("n", [e for e in events if abs(e.start_us - late.start_us) <= REACH_US])
    assert [i for i in nearby if i.start_us == late.start_us] == [
        i for i in whole if i.start_us == late.start_us
    ]


@pytest.mark.parametrize(("second_device", "faults"), [("recloser", 1), ("breaker", 2)])
def test_a_meter_that_goes_dark_again_shows_a_reclosure_only_if_the_same_device_tripped(
    second_device, faults
):
    events = [event("m1", at_s, 3, (0.0, 0.0, 0.0)) for at_s in (0, 18)]
    trips = [Trip("recloser", at(0)), Trip(second_device, at(18))]
    assert len(find_incidents("n", events, trips)) == faults
