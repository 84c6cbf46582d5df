"""At 13.8 kV, PRODIST calls under 0.90 pu critical, and allows a THD of 8%, an unbalance of 2% and a Pst
of 1.5."""

import pytest

from analytics.events import Reading
from analytics.instants import MINUTE_US
from tests.support.pipeline import EVERYTHING, NOON, Run, make_site
from tests.support.words import said

GOOD = {"voltage_pu": (1.0, 1.0, 1.0)}
LOW = {"voltage_pu": (1.0, 0.89, 1.0)}


def reading(minute, values):
    return Reading("a", NOON + round(minute * MINUTE_US), **(GOOD | values))


def states(run):
    return [alert.active for alert, _ in run.notices() if alert.kind == "limit_exceeded"]


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (LOW, "critical (0.890 pu)"),
        ({"thd_pct": (8.1, 1.0, 1.0)}, "THD was 8.1%"),
        ({"unbalance_pct": 2.1}, "unbalance"),
        ({"pst": (0.1, 0.1, 1.6)}, "Pst"),
    ],
)
def test_the_third_value_in_a_row_raises_it_and_the_first_good_one_clears_it(tmp_path, bad, words):
    with Run(tmp_path, make_site()) as run:
        values = [bad, bad, GOOD, bad, bad, bad, bad, *[bad] * 10, GOOD]
        seen = [states(run.feed(reading(10 * number, one))) for number, one in enumerate(values)]
        assert seen == [[]] * 5 + [[True]] + [[]] * 11 + [[False]]
        (alert,) = run.alerts("limit_exceeded")
        assert (alert.start_us, alert.end_us) == (NOON + 30 * MINUTE_US, NOON + 170 * MINUTE_US)
        assert words in said(alert.message)


def test_precarious_voltages_and_values_on_a_limit_raise_nothing(tmp_path):
    with Run(tmp_path, make_site()) as run:
        edge = {"voltage_pu": (0.9, 0.92, 1.05), "thd_pct": (8.0, 8.0, 8.0), "unbalance_pct": 2.0}
        assert states(run.feed(*(reading(10 * number, edge) for number in range(6)))) == []


def test_readings_each_minute_count_by_their_ten_minute_value(tmp_path):
    with Run(tmp_path, make_site()) as run:
        for minute in range(40):
            run.feed(reading(minute, LOW if minute % 10 == 0 else GOOD))
        assert states(run) == []
        for minute in range(40, 72):
            run.feed(reading(minute, LOW if minute < 70 else GOOD))
        assert states(run) == [True]


def test_the_order_of_arrival_does_not_change_the_runs(tmp_path):
    values = [LOW if 5 <= number < 40 or 50 <= number < 53 else GOOD for number in range(60)]
    readings = [reading(10 * number, one) for number, one in enumerate(values)]
    with Run(tmp_path, make_site()) as run:
        for one in readings[30:] + readings[:30][::-1]:
            run.feed(one)
        standing = [
            one.alert
            for one in run.store.alerts(EVERYTHING)
            if not one.withdrawn and one.alert.kind == "limit_exceeded"
        ]
    assert [((one.start_us - NOON) // MINUTE_US, (one.end_us - NOON) // MINUTE_US) for one in standing] == [
        (50, 400),
        (500, 530),
    ]
