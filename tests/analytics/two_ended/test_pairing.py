from dataclasses import replace

import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.instants import SECOND_US
from analytics.location.results import Unlocated
from analytics.two_ended.pairing import REACH_US, pair_reports
from analytics.two_ended.reports import from_stored, to_stored
from tests.support.line_faults import Fault
from tests.support.line_reports import LINE, reports
from tests.support.words import said

NEAR, FAR = Fault("AG", 50, 5), Fault("BC", 170, 5)


def at(fault, second, offset_s=0):
    """Whole seconds leave the phasors as they are."""
    s, r = reports(fault)
    return [
        replace(s, start_us=s.start_us + second * SECOND_US),
        replace(r, start_us=r.start_us + (second + offset_s) * SECOND_US),
    ]


def outline(incidents):
    return [
        (
            None if isinstance(one.result, Unlocated) else round(one.result.candidates[0].distance_km),
            one.shots,
        )
        for one in incidents
    ]


def test_two_ends_make_one_located_incident():
    [incident] = pair_reports("grid", LINE, at(NEAR, 0, offset_s=7))
    assert (incident.id, incident.meters) == ("grid-tie-20260301T120000Z", ("tie-s", "tie-r"))
    [candidate] = incident.result.candidates
    assert (candidate.line, candidate.fraction) == ("tie", pytest.approx(0.25, abs=5e-4))
    assert (incident.result.fault_type, incident.result.phases, incident.result.zone) == ("LG", "A", ("tie",))


def test_a_lone_end_is_an_incident_that_names_the_missing_one():
    s, r = at(NEAR, 0)
    [waiting] = pair_reports("grid", LINE, [s])
    assert "no report of it from tie-r within 10 s" in said(waiting.result.reason)
    assert waiting.id == pair_reports("grid", LINE, [s, r])[0].id


def test_ends_further_apart_than_the_limit_are_not_paired():
    assert outline(pair_reports("grid", LINE, at(NEAR, 0, offset_s=11))) == [(None, 1), (None, 1)]


def test_two_faults_closer_than_the_clock_offset_are_each_paired_rightly():
    assert outline(pair_reports("grid", LINE, at(NEAR, 0, 7) + at(FAR, 5, 7))) == [(50, 1), (170, 1)]


def test_reclosures_join_the_first_shot_even_when_one_end_misses_them():
    shots = at(NEAR, 0, 7) + at(NEAR, 1, 7) + at(NEAR, 25, 7)[:1]
    assert outline(pair_reports("grid", LINE, shots)) == [(50, 3)]


def test_the_same_place_a_minute_later_is_a_new_incident():
    assert outline(pair_reports("grid", LINE, at(NEAR, 0) + at(NEAR, 60))) == [(50, 1), (50, 1)]


def test_the_ends_of_different_faults_give_a_reason():
    [incident] = pair_reports("grid", LINE, [at(NEAR, 0)[0], at(FAR, 0)[1]])
    assert "did not record the same fault" in said(incident.result.reason)


def test_another_lines_reports_are_ignored():
    assert pair_reports("grid", LINE, [replace(one, line="other") for one in at(NEAR, 0)]) == []


def test_a_stored_report_comes_back_equal():
    s, _ = reports(NEAR)
    for report in (s, replace(s, prefault=None, duration_ms=41.5)):
        assert from_stored(orjson.loads(orjson.dumps(to_stored(report)))) == report


_REPORTS = st.builds(
    lambda fault, second, end: at(fault, second)[end],
    st.sampled_from([NEAR, FAR]),
    st.sampled_from([0, 2, 9, 28, 45, 320, 329, 700]),
    st.integers(0, 1),
)


@settings(max_examples=30)
@given(st.lists(_REPORTS, max_size=10), st.randoms())
def test_incidents_depend_only_on_the_set_of_reports_within_reach(some, draw):
    incidents = pair_reports("grid", LINE, some)
    assert pair_reports("grid", LINE, draw.sample(some * 2, 2 * len(some))) == incidents
    assert len({one.id for one in incidents}) == len(incidents)
    for incident in incidents:
        near = [one for one in some if abs(one.start_us - incident.start_us) <= REACH_US]
        assert incident in pair_reports("grid", LINE, near)
