from analytics.location.hit_rate import HitRate, hit_rate, outcome
from analytics.location.results import Candidate, Location

CANDIDATES = tuple(
    Candidate(line, odds, 1.0, 0.5) for line, odds in zip("abcd", (0.6, 0.3, 0.07, 0.03), strict=True)
)
LOCATION = Location("joint", "LG", "A", CANDIDATES, zone=("a", "b"))


def test_each_finding_counts_by_the_rank_of_its_line():
    found = [(LOCATION, line) for line in "aabcdz"]
    assert hit_rate(found) == HitRate(findings=6, first=2, first_three=4, in_zone=3, expected_first=3.6)
    assert [outcome(LOCATION, line) for line in "abc"] == ["first", "zone", "missed"]


def test_a_fault_that_was_found_but_not_located_is_a_miss():
    assert hit_rate([(None, "a")]) == HitRate(1, 0, 0, 0, 0)
    assert outcome(None, "a") == "missed"
