from math import sqrt

import pytest
from pydantic import ValidationError

from analytics.events import Event, Reading
from analytics.instants import DAY_US, MINUTE_US
from analytics.meter import Meter
from analytics.prodist.steady_state import INTERVAL_US, month_indicators, ten_minute_values
from analytics.prodist.voltage_bands import SteadyStateRules, VoltageBands, bands_of

METER = Meter(id="m", nominal_kv=13.8)
RULES = SteadyStateRules()


def readings(voltages_pu):
    return [
        Reading("m", n * INTERVAL_US, value if isinstance(value, tuple) else (value, 1.0, 1.0))
        for n, value in enumerate(voltages_pu)
    ]


def indicators(sent, events=(), meter=METER, rules=RULES, days=(0, 31)):
    values = ten_minute_values(meter, sent, events)
    found = month_indicators(meter, values, rules, days[0] * DAY_US, days[1] * DAY_US)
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


@pytest.mark.parametrize(
    ("nominal_kv", "wiring", "voltage_pu", "band"),
    [
        (13.8, "wye", 0.93, "adequate"),
        (13.8, "wye", 0.90, "precarious"),
        (13.8, "wye", 0.899, "critical"),
        (13.8, "wye", 1.05, "adequate"),
        (13.8, "wye", 1.051, "critical"),
        (69, "wye", 0.94, "precarious"),
        (69, "wye", 1.07, "precarious"),
        (0.22, "wye", 117 * sqrt(3) / 220, "adequate"),
        (0.22, "wye", 134 * sqrt(3) / 220, "precarious"),
        (0.22, "delta", 234 / 220, "critical"),
        (0.38, "wye", 201 * sqrt(3) / 380, "precarious"),
        (0.38, "delta", 350 / 380, "adequate"),
    ],
)
def test_a_voltage_falls_in_the_band_that_prodist_gives(nominal_kv, wiring, voltage_pu, band):
    meter = Meter(id="m", nominal_kv=nominal_kv, wiring=wiring)
    found = indicators(readings([voltage_pu] * 1008), meter=meter)
    shares = {"adequate": (0, 0), "precarious": (100, 0), "critical": (0, 100)}
    assert (found["drp_pct"].value, found["drc_pct"].value) == shares[band]


def test_a_voltage_with_no_bands_has_no_drp_until_the_site_gives_some():
    meter = Meter(id="m", nominal_kv=0.48)
    own = VoltageBands(nominal_kv=0.48, adequate_pu=(0.95, 1.05), precarious_pu=(0.9, 1.06))
    assert bands_of(meter, RULES) is None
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
