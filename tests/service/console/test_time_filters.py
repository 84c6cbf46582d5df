from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.errors import InputError
from service.outputs.console.time_filters import parse_time_filter

FORTALEZA, LISBON = ZoneInfo("America/Fortaleza"), ZoneInfo("Europe/Lisbon")


def utc_us(text):
    return round(datetime.fromisoformat(text + "Z").timestamp() * 1e6)


NOW_US = utc_us("2026-03-10T12:00")


@pytest.mark.parametrize(
    ("text", "zones", "expected"),
    [
        ("2026-03-01", {FORTALEZA}, "2026-03-01T03:00"),
        ("2026-03-01", {UTC}, "2026-03-01T00:00"),
        ("2026-03-01 14:30", {FORTALEZA}, "2026-03-01T17:30"),
        ("2026-03-01T14:30Z", {FORTALEZA, LISBON}, "2026-03-01T14:30"),
        ("2026-03-01T14:30:00.250+01:00", {UTC}, "2026-03-01T13:30:00.250"),
        ("2026-03-01T14:30:00.250 01:00", {UTC}, "2026-03-01T13:30:00.250"),
        ("2026-03-01T14:30 01:00", {UTC}, "2026-03-01T13:30"),
        ("90m", {UTC}, "2026-03-10T10:30"),
        ("7d", {FORTALEZA, LISBON}, "2026-03-03T12:00"),
    ],
)
def test_days_times_and_ages_are_read(text, zones, expected):
    assert parse_time_filter("since", text, zones, NOW_US) == utc_us(expected)


@pytest.mark.parametrize(
    ("text", "zones", "complaint"),
    [
        ("01/03/2026", {FORTALEZA}, "is not a day"),
        ("2026-02-30", {FORTALEZA}, "is not a day"),
        ("2026-03-01T14:30", {UTC}, "has no zone"),
        ("2026-03-01", {FORTALEZA, LISBON}, "different zones"),
        ("2026-10-25T01:30", {LISBON}, "happened twice"),
    ],
)
def test_a_time_that_would_be_a_guess_is_refused(text, zones, complaint):
    with pytest.raises(InputError, match=f"^since: .*{complaint}"):
        parse_time_filter("since", text, zones, NOW_US)


@given(st.text() | st.dates().map(str) | st.datetimes().map(str) | st.from_regex(r"\d+[mhd]", fullmatch=True))
def test_any_text_is_an_instant_that_fits_the_store_or_a_users_mistake(text):
    with suppress(InputError):
        assert abs(parse_time_filter("since", text, {FORTALEZA}, NOW_US)) < 2**63
