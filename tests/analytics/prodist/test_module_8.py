"""The tables and formulas of PRODIST module 8, revision 12, section 8.1, as the regulation prints them."""

import cmath
import math

import numpy as np
import pytest
from pydantic import ValidationError

from analytics.events import Event, Reading
from analytics.instants import DAY_US, MINUTE_US
from analytics.meter import Meter
from analytics.prodist.aggregation import aggregate
from analytics.prodist.event_counts import event_counts
from analytics.prodist.interruptions import long_interruptions, totals
from analytics.prodist.limits import limits_of
from analytics.prodist.rules import ProdistRules
from analytics.prodist.steady_state import in_bands
from analytics.prodist.unbalance import unbalance_pct
from analytics.prodist.voltage_bands import SteadyStateRules
from tests.support.pipeline import NOON, sag

# Annex I, tables 4 to 11: the line voltage, the wiring, and the edges between lines and to neutral.
LOW_VOLTAGE = [
    (220, "wye", (191, 202, 231, 233), (110, 117, 133, 135)),
    (380, "wye", (331, 350, 399, 403), (191, 202, 231, 233)),
    (254, "split", (221, 234, 267, 269), (110, 117, 133, 135)),
    (440, "split", (383, 405, 462, 466), (191, 202, 231, 233)),
    (208, "wye", (181, 191, 218, 220), (104, 110, 126, 127)),
    (230, "split", (200, 212, 242, 244), (100, 106, 121, 122)),
    (240, "split", (209, 221, 252, 254), (104, 110, 126, 127)),
    (220, "split", (191, 202, 231, 233), (96, 101, 116, 117)),
]
EDGES_THEN_JUST_OUTSIDE = [
    "precarious",
    "adequate",
    "adequate",
    "precarious",
    "critical",
    "precarious",
    "precarious",
    "critical",
]


def limits(rules=None, **keys):
    return limits_of(Meter(id="m", **keys), ProdistRules(**rules or {}), SteadyStateRules())


def classes(edges, base, **keys):
    """Of each edge, and then of a voltage just outside each."""
    voltages = np.array([*edges, *(edges * np.array([0.9995, 0.9995, 1.0005, 1.0005]))])
    precarious, critical = in_bands((voltages / base).round(9), limits(**keys).bands)
    return [("adequate", "precarious", "critical")[int(code)] for code in precarious + 2 * critical]


@pytest.mark.parametrize(("line_v", "wiring", "between_lines", "to_neutral"), LOW_VOLTAGE)
def test_tables_4_to_11(line_v, wiring, between_lines, to_neutral):
    kv, phase_v = line_v / 1000, line_v / (2 if wiring == "split" else math.sqrt(3))
    assert classes(between_lines, line_v, nominal_kv=kv, wiring="delta") == EDGES_THEN_JUST_OUTSIDE
    assert classes(to_neutral, phase_v, nominal_kv=kv, wiring=wiring) == EDGES_THEN_JUST_OUTSIDE


def test_two_legs_at_240_v_are_a_split_phase_service_without_being_told():
    assert classes((104, 110, 126, 127), 120, nominal_kv=0.24, phases="AB") == EDGES_THEN_JUST_OUTSIDE


@pytest.mark.parametrize(
    ("nominal_kv", "edges"),
    [
        (500, (0.93, 0.95, 1.05, 1.07)),
        (230, (0.93, 0.95, 1.05, 1.07)),
        (138, (0.90, 0.95, 1.05, 1.07)),
        (69, (0.90, 0.95, 1.05, 1.07)),
        (1, (0.87, 0.92, 1.05, 1.06)),
        (0.4, (0.87, 0.92, 1.05, 1.06)),
    ],
)
def test_tables_1_2_and_12(nominal_kv, edges):
    assert classes(edges, 1, nominal_kv=nominal_kv) == EDGES_THEN_JUST_OUTSIDE


@pytest.mark.parametrize("contracted_kv", [None, 13.2, 14.4])
def test_table_3_refers_to_the_contracted_voltage_and_has_no_upper_precarious_band(contracted_kv):
    edges_kv = np.array([0.90, 0.93, 1.05, 1.05]) * (contracted_kv or 13.8)
    assert classes(edges_kv, 13.8, nominal_kv=13.8, contracted_kv=contracted_kv) == [
        *("precarious", "adequate", "adequate", "adequate"),
        *("critical", "precarious", "critical", "critical"),
    ]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"nominal_kv": 13.8, "contracted_kv": 13.0}, "95 to 105%"),
        ({"nominal_kv": 0.38, "contracted_kv": 0.39}, "at low voltage"),
        ({"nominal_kv": 0.38, "latitude": -7}, "both latitude and longitude"),
    ],
)
def test_a_contract_that_item_2_3_2_3_forbids_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Meter(id="m", **keys)


@pytest.mark.parametrize(
    ("nominal_kv", "expected"),
    [(1, [10, 2.5, 7.5, 6.5, 3, 1]), (13.8, [8, 2, 6, 5, 2, 1.5]), (69, [5, 1, 4, 3, 2, 2]), (230, [])],
)
def test_tables_2_4_and_6(nominal_kv, expected):
    assert list(limits(nominal_kv=nominal_kv).of_indicator.values()) == [3, 0.5, *expected]


def test_open_delta_halves_the_limit_of_dtt3():
    assert limits(nominal_kv=13.8, open_delta=True).of_indicator["thd_triplen95_pct"] == 2.5


def test_the_low_voltage_boundary_moves_bands_limits_and_the_impact_factor_together():
    moved = {"low_voltage_up_to_kv": 2.3}
    assert (limits(nominal_kv=2.3).bands.adequate_pu, ProdistRules().impact_base(2.3)) == ((0.93, 1.05), 2.13)
    low = limits(moved, nominal_kv=2.3)
    assert (low.bands.adequate_pu, low.of_indicator["thd95_pct"]) == ((0.92, 1.05), 10)
    assert ProdistRules(**moved).impact_base(2.3) is None


@pytest.mark.parametrize(
    ("nominal_kv", "drp_pct", "drc_pct", "amount"),
    [
        (0.38, 3, 0.5, 0),
        (0.38, 13, 0, 300),
        (0.38, 0, 2.5, 140),
        (13.8, 0, 2.5, 100),
        (69, 0, 2.5, 60),
        (13.8, 5, 1.5, 110),
    ],
)
def test_compensation_by_item_2_7_2(nominal_kv, drp_pct, drc_pct, amount):
    assert limits(nominal_kv=nominal_kv).compensation(drp_pct, drc_pct, 1000).amount == pytest.approx(amount)


@pytest.mark.parametrize("negative", [0, 0.005, cmath.rect(0.03, 1), cmath.rect(0.2, -2)])
def test_item_5_2_3_gives_the_negative_over_the_positive_sequence(negative):
    turn = cmath.rect(1, 2 * math.pi / 3)
    phases = [turn**-n + negative * turn**n + 0.1 for n in range(3)]
    lines = tuple(abs(phases[n] - phases[(n + 1) % 3]) / math.sqrt(3) for n in range(3))
    wye, delta = Meter(id="m", nominal_kv=13.8), Meter(id="m", nominal_kv=13.8, wiring="delta")
    expected = pytest.approx(100 * abs(negative), abs=1e-5)
    assert unbalance_pct(delta, Reading("m", 0, lines)) == expected
    assert unbalance_pct(wye, Reading("m", 0, (1, 1, 1), line_voltage_pu=lines)) == expected
    assert unbalance_pct(wye, Reading("m", 0, lines)) is None


def test_table_9_has_its_upper_edges_in_each_cell():
    voltages_pu = (1.16, 1.15, 0.89, 0.85, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.09)
    durations_ms = (100, 300, 600, 1000, 3000, 60_000, 179_000) * 2
    events = [
        sag(1000 * n, ms, A=pu) for n, (pu, ms) in enumerate(zip(voltages_pu, durations_ms, strict=False))
    ]
    counts = np.array(event_counts(aggregate(events, ProdistRules())))
    assert counts.shape == (12, 7)
    assert np.argwhere(counts).tolist() == [*([n, n % 7] for n in range(11)), [10, 4], [11, 5]]


def outages(*events):
    return [
        ((one.start_us - NOON) / MINUTE_US, (one.end_us - one.start_us) / MINUTE_US, one.phases)
        for one in long_interruptions(events)
    ]


def test_a_long_interruption_is_three_minutes_at_70_percent_or_less():
    assert outages(sag(0, 180_000, A=0.7, B=0.71), sag(600, 179_000, A=0), sag(1200, 600_000, A=0.8)) == [
        (0, 3, "A")
    ]
    assert outages(Event("a", NOON, 180_000, (0, None, None), worst_only=True)) == [(0, 3, "")]


def test_one_message_a_phase_is_one_interruption_and_a_dead_phase_hides_no_other():
    by_phase = [sag(3600 + n / 100, 7_200_000 - 10 * n, **{phase: 0}) for n, phase in enumerate("ABC")]
    assert outages(*by_phase) == [(60, 120, "ABC")]
    assert outages(sag(0, 86_400_000, A=0), *by_phase) == [
        (0, 1440, "A"),
        pytest.approx((60, 120, "BC"), abs=0.001),
    ]


def test_totals_count_shared_time_once_and_only_inside_the_period():
    found = long_interruptions(
        [sag(-3600, 7_200_000, A=0), sag(1800, 3_600_000, B=0), sag(9000, 600_000, C=0)]
    )
    month = totals(found, NOON, NOON + 30 * DAY_US)
    assert (month.count, month.total_us / MINUTE_US, month.longest_us / MINUTE_US) == (3, 100, 60)
