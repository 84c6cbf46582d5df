from datetime import UTC, datetime, timedelta

from hypothesis import given
from hypothesis import strategies as st

from analytics.instants import to_compact_iso
from analytics.spans import widen


@given(st.lists(st.integers(0, 60)), st.integers(0, 5))
def test_the_time_around_instants_is_all_within_the_margin_in_the_fewest_spans(instants, margin):
    near = {instant + step for instant in instants for step in range(-margin, margin + 1)}
    firsts = sorted(one for one in near if one - 1 not in near)
    lasts = sorted(one for one in near if one + 1 not in near)
    assert widen([(one, one) for one in instants], margin) == list(zip(firsts, lasts, strict=True))


@given(st.integers(-(10**15), 5 * 10**15))
def test_the_time_in_an_id_is_what_strftime_writes(instant_us):
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=instant_us)
    assert to_compact_iso(instant_us) == f"{moment:%Y%m%dT%H%M%SZ}"
