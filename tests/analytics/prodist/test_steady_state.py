from math import sqrt

import pytest
from pydantic import ValidationError

from analytics.events import Event, Reading
from analytics.instants import DAY_US, MINUTE_US
from analytics.meter import Meter
from analytics.prodist.limits import limits_of
from analytics.prodist.rules import ProdistRules
from analytics.prodist.steady_state import INTERVAL_US, first_set_end_us, period_indicators, ten_minute_values
from analytics.prodist.voltage_bands import SteadyStateRules, VoltageBands

METER = Meter(id="m", nominal_kv=13.8)
RULES = SteadyStateRules()


def readings(voltages_pu):
    return [
        Reading("m", n * INTERVAL_US, value if isinstance(value, tuple) else (value, 1.0, 1.0))
        for n, value in enumerate(voltages_pu)
    ]


def indicators(sent, events=(), meter=METER, rules=RULES, days=(0, 31)):
    values = ten_minute_values(meter, sent, events)
    found = period_indicators(
        values, limits_of(meter, ProdistRules(), rules), days[0] * DAY_US, days[1] * DAY_US, rules.month
    )
    return {indicator.name: indicator for indicator in found}


def test_a_ten_minute_voltage_is_the_rms_of_its_readings_and_pst_their_cubic_mean():
    sent = [
        Reading("m", 9 * MINUTE_US, (1.1, None, None), pst=(2.0, None, None)),
        Reading("m", 10 * MINUTE_US, (1.0, None, None)),
        Reading("m", 0, (0.9, None, None), pst=(1.0, None, None)),
    ]
    values = ten_minute_values(METER, sent, [])
    assert values.voltage_pu[:, 0] == pytest.approx([sqrt((0.81 + 1.21) / 2), 1.0])
    assert values.pst[0, 0] == pytest.approx(4.5 ** (1 / 3))


def test_a_fast_meter_gives_one_value_for_each_interval():
    sent = (Reading("m", n * 100_000, (0.93, 1.0, 1.05)) for n in range(30_000))
    assert ten_minute_values(METER, sent, []).voltage_pu.tolist() == [[0.93, 1.0, 1.05]] * 5


def test_drp_and_drc_are_each_that_of_their_own_worst_phase():
    week = [(0.92, 1.0, 1.0)] * 40 + [(1.0, 0.92, 1.0)] * 30 + [(1.0, 1.0, 1.06)] * 5 + [1.0] * 933
    found = indicators(readings(week))
    assert (found["drp_pct"].value, found["drp_pct"].exceeded) == (pytest.approx(4000 / 1008), True)
    assert (found["drc_pct"].value, found["drc_pct"].exceeded) == (pytest.approx(500 / 1008), False)


@pytest.mark.parametrize("nominal_kv", [0.208, 0.48, 13.8, 230])
def test_a_week_at_85_percent_is_critical_at_every_voltage(nominal_kv):
    found = indicators(readings([0.85] * 1008), meter=Meter(id="m", nominal_kv=nominal_kv))
    assert (found["drc_pct"].value, found["drc_pct"].exceeded) == (100, True)


def test_a_sites_own_bands_replace_the_regulations():
    meter = Meter(id="m", nominal_kv=0.48)
    own = VoltageBands(nominal_kv=0.48, adequate_pu=(0.95, 1.05), precarious_pu=(0.9, 1.06))
    assert indicators(readings([0.94] * 1008), meter=meter)["drp_pct"].value == 0
    found = indicators(readings([0.94] * 1008), meter=meter, rules=SteadyStateRules(bands=(own,)))
    assert found["drp_pct"].value == 100


def test_bands_that_do_not_nest_are_refused():
    with pytest.raises(ValidationError, match="inside precarious_pu"):
        VoltageBands(nominal_kv=0.4, adequate_pu=(0.9, 1.05), precarious_pu=(0.95, 1.06))


@pytest.mark.parametrize(
    ("start_min", "duration_min", "voltage_pu", "valid"),
    [
        (11, 0.01, 0.5, [True, False, True, True]),
        (19, 2, 1.2, [True, False, False, True]),
        (19, 1, 0.5, [True, False, True, True]),
        (5, 20, 0.0, [False, False, False, True]),
        (5, 20, 0.88, [True] * 4),
        (11, 0.01, 0.95, [True] * 4),
    ],
)
def test_sags_swells_and_outages_spoil_their_intervals_and_a_lasting_undervoltage_does_not(
    start_min, duration_min, voltage_pu, valid
):
    event = Event("m", start_min * MINUTE_US, duration_min * 60_000, (voltage_pu, None, None))
    assert ten_minute_values(METER, readings([1.0] * 4), [event]).valid.tolist() == valid


def test_a_dead_phase_is_an_interruption_unless_the_meter_is_not_wired_to_it():
    sent = readings([(1.0, 0.0, 0.0)])
    assert not ten_minute_values(METER, sent, []).valid[0]
    assert ten_minute_values(Meter(id="m", nominal_kv=13.8, phases="A"), sent, []).valid[0]


def test_1007_valid_values_are_too_few():
    drp = indicators(readings([0.92] * 1008), [Event("m", 0, 100, (0.5, None, None))])["drp_pct"]
    assert (drp.value, drp.exceeded, drp.pending) == (None, None, 1007)


@pytest.mark.parametrize(("month", "expected_pct"), [("mean", 25), ("worst", 50)])
def test_a_month_takes_the_sets_that_end_in_it(month, expected_pct):
    weeks = [0.92] * 1008 + [0.92] * 504 + [1.0] * 504 + [1.0] * 1008 + [0.92] * 1008
    drp = indicators(readings(weeks), rules=SteadyStateRules(month=month), days=(13, 27))["drp_pct"]
    assert [one.end_us // DAY_US for one in drp.sets] == [14, 21]
    assert (drp.value, drp.pending) == (expected_pct, 6 * 144)


def test_a_95th_percentile_is_exceeded_by_50_of_1008_values():
    sent = [
        Reading("m", n * INTERVAL_US, (1.0, 1.0, 1.0), thd_pct=(1.0, (n + 1) / 100, None), unbalance_pct=0.5)
        for n in range(1008)
    ]
    found = indicators(sent)
    assert (found["thd95_pct"].value, found["thd95_pct"].limit) == (9.58, 8)
    assert found["unbalance95_pct"].exceeded is False
    assert "pst95" not in found


def test_no_readings_are_too_few():
    assert indicators([])["drp_pct"].value is None


def test_each_harmonic_group_has_its_own_percentile_and_limit():
    groups = {"thd_even_pct": (2.1, 0, 0), "thd_odd_pct": (0, 5.9, 0), "thd_triplen_pct": (0, 0, 3.0)}
    sent = [Reading("m", n * INTERVAL_US, (1.0, 1.0, 1.0), **groups) for n in range(1008)]
    names = ("thd_even95_pct", "thd_odd95_pct", "thd_triplen95_pct")
    assert [(indicators(sent)[name].value, indicators(sent)[name].exceeded) for name in names] == [
        (2.1, True),
        (5.9, False),
        (3.0, False),
    ]


def test_an_indicator_that_has_no_limit_is_not_judged():
    sent = [Reading("m", n * INTERVAL_US, (1.0, 1.0, 1.0), thd_pct=(1, 1, 1)) for n in range(1008)]
    thd = indicators(sent, meter=Meter(id="m", nominal_kv=230))["thd95_pct"]
    assert (thd.value, thd.limit, thd.exceeded) == (1, None, None)


def test_a_set_of_168_hours_runs_on_by_each_interval_that_is_left_out():
    sags = [Event("m", n * DAY_US, 100, (0.5, None, None)) for n in range(3)]
    assert first_set_end_us(ten_minute_values(METER, readings([1.0] * 1100), sags)) == 1011 * INTERVAL_US
    assert first_set_end_us(ten_minute_values(METER, readings([1.0] * 1010), sags)) is None
