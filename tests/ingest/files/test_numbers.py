import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.files.numbers import read_quantity
from ingest.meters.messages import Unusable


@given(
    st.integers(0, 10**10),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (".", ","), (".", " "), (".", "'"), (",", ""), (",", "."), (",", " ")]),
)
def test_a_number_keeps_its_value_however_it_is_grouped(digits, places, marks):
    value, (decimal, grouping) = digits / 10**places, marks
    text = f"{value:,.{places}f}".translate({ord("."): decimal, ord(","): grouping})
    assert read_quantity(text, "point" if decimal == "." else "comma", {}).value == value


@pytest.mark.parametrize("mark", ["comma", "point", None])
def test_a_comma_after_a_grouping_space_is_the_decimal_mark(mark):
    assert read_quantity("27 207,834", mark, {}).value == 27207.834


@pytest.mark.parametrize("text", ["1,2,3", "1.234,567.8", "12 34", ".", "1e999", "0x10", "5 kg"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(Unusable):
        read_quantity(text, "point", {})
