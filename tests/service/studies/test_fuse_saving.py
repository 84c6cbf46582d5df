"""Fuse saving on a feeder whose fault currents have a closed form: V / (2 + 0.4 Ω a km)."""

import pytest

from service.tools.studies.coordination import study_coordination
from service.tools.studies.setting import Choices
from tests.service.studies.feeders import TWO_FEEDERS, relay, site_of

PHASE_V = 13_800 / 3**0.5
NEAREST_A, FARTHEST_A = PHASE_V / (2 + 0.4 * 8), PHASE_V / (2 + 0.4 * 20)


def fuse(line, link):
    return f'[[protection]]\nid = "{line}"\nline = "{line}"\nfuse = {link}\n'


def saving(folder, *fuses, shots=1, slow_s=1.0, model=TWO_FEEDERS):
    curve = "{ pickup_a = 100, definite_s = 0.02 }"
    fast = f"breaker_ms = 30\nreclose = {{ phase = {curve}, fast_shots = {shots} }}"
    recloser = relay("near", f"{{ pickup_a = 100, definite_s = {slow_s} }}", fast)
    site = site_of(folder, "type_odds = { LLL = 1 }", recloser, *fuses, model=model)
    outcome = study_coordination(
        site, Choices("itic", clearing_ms=300, samples=5_000, seed=0), (), 0.4, folder
    )
    return {pair["fuse"]: pair for pair in outcome.document["fuse_saving"]}


def test_a_slow_link_is_saved_and_still_clears_first(tmp_path):
    pair = saving(tmp_path, fuse("far", '"50T"'))["far"]
    assert [pair["lowest_a"], pair["highest_a"]] == pytest.approx([FARTHEST_A, NEAREST_A], rel=0.01)
    assert (pair["recloser"], pair["saved"]["holds"], pair["clears_first"]["holds"]) == ("near", True, True)


@pytest.mark.parametrize(("link", "in_a_tenth_a", "shots"), [("50K", 719, 1), ("80K", 1180, 2)])
def test_a_link_is_lost_above_the_current_that_melts_it_within_the_fast_shots(
    tmp_path, link, in_a_tenth_a, shots
):
    limit_a = in_a_tenth_a * (0.1 / (shots * 0.05)) ** 0.5  # its I²t is constant at such short times
    saved_km = 20 - (PHASE_V / limit_a - 2) / 0.4
    saved = saving(tmp_path, fuse("far", f'"{link}"'), shots=shots)["far"]["saved"]
    assert saved["broken_a"] == pytest.approx([limit_a, NEAREST_A], rel=0.02)
    assert saved["share"] == pytest.approx(saved_km / 12, abs=0.03)


def test_a_fuse_that_is_slower_than_the_slow_curve_is_found(tmp_path):
    pair = saving(tmp_path, fuse("far", "[[100, 10], [10000, 0.1]]"), slow_s=1.0)["far"]  # 1 s at 1,000 A
    assert pair["clears_first"]["broken_a"] == pytest.approx([FARTHEST_A, 1000], rel=0.01)


def test_a_fuse_behind_another_is_checked_against_their_recloser(tmp_path):
    model = TWO_FEEDERS.replace(
        "set volt", "new line.tap bus1=end bus2=farm linecode=wire length=1\nset volt"
    )
    pairs = saving(tmp_path, fuse("far", '"50T"'), fuse("tap", '"6K"'), fuse("own", '"6K"'), model=model)
    assert (set(pairs), pairs["tap"]["recloser"], pairs["tap"]["saved"]["share"]) == (
        {"far", "tap"},
        "near",
        0,
    )
