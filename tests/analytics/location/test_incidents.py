from hypothesis import given
from hypothesis import strategies as st

from analytics.events import Event, Trip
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
    (incident,) = find_incidents("n", sags + outages, trips)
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


STORMS = st.lists(
    st.tuples(
        st.sampled_from([0, 0.01, 0.3, 2, 9, 25, 39, 41]),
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
