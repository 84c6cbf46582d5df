from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.meter import Meter
from analytics.prodist.impact_factor import impact_factor, rolling
from analytics.prodist.rules import ProdistRules

TUTORIAL_REGIONS = "ADDEFFGGGGH"
"""Macedo's table 4, whose weights add up to 1.57."""


@pytest.mark.parametrize(
    ("nominal_kv", "value"), [(13.8, 0.737), (69, 1.106), (138, 1.106), (1, None), (230, None)]
)
def test_the_tutorials_counts_give_its_value_where_prodist_has_a_base(nominal_kv, value):
    meter = Meter(id="pcc", nominal_kv=nominal_kv)
    factor = impact_factor(meter, date(2016, 11, 30), TUTORIAL_REGIONS, ProdistRules())
    assert (factor.counts, factor.value) == ((1, 0, 0, 2, 1, 2, 4, 1, 0), value)


@given(
    st.dictionaries(st.integers(0, 150), st.integers(0, 50), max_size=6),
    st.integers(0, 200),
    st.integers(0, 200),
)
def test_the_rolling_sum_is_that_of_each_days_window_with_a_zero_after_the_last(points, first, last):
    expected = [
        (day, sum(value for when, value in points.items() if 0 <= day - when < 30))
        for day in range(first, last + 1)
        if any(0 <= day - when <= 30 for when in points)
    ]
    assert list(rolling(points, first, last)) == expected
