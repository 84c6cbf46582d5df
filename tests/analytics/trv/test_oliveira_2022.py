"""The tables of Oliveira (2022), with its misprints corrected where a comment says so."""

import pytest

from analytics.trv.envelope import duty_for, terminal_envelope
from analytics.trv.rating import Rating
from analytics.trv.verdict import judge
from analytics.trv.waveform import Stress

# Rated kV, per cent of the rated current, uc in kV, t3 in µs, kV/µs. The paper's 24 kV rates are a row off.
TABLES_2_1_TO_2_3 = [
    (15, 100, 28.3, 31, 0.91),
    (15, 60, 30.3, 21, 1.44),
    (15, 30, 32.0, 12.5, 2.56),
    (15, 10, 33.1, 12.5, 2.67),
    (17.5, 100, 33.0, 34, 0.97),
    (17.5, 60, 35.3, 23, 1.53),
    (17.5, 30, 37.3, 14, 2.66),
    (17.5, 10, 38.6, 14, 2.76),
    (24, 100, 45.3, 43, 1.05),
    (24, 60, 48.4, 29, 1.67),
    (24, 30, 51.2, 17, 3.01),
    (24, 10, 52.9, 17, 3.11),
]

# The paper gives no currents: each here selects the envelope that its row prints.
TABLES_4_1_TO_4_3 = [
    ("21L1", "short-line", 12, 21.3, 1.28, (18.9, 0.61), ("peak", "rate")),
    ("21L2", "short-line", 12, 22.2, 1.19, (18.9, 0.61), ("peak", "rate")),
    ("21L3", "short-line", 12, 21.6, 1.19, (18.9, 0.61), ("peak", "rate")),
    ("21L4", "short-line", 12, 21.6, 1.38, (18.9, 0.61), ("peak", "rate")),
    ("21L5", "short-line", 12, 22.1, 0.80, (18.9, 0.61), ("peak", "rate")),
    ("11B1", "terminal", 8, 30.97, 0.31, (30.3, 1.44), ("peak",)),
    ("21L1", "terminal", 12, 27.61, 0.64, (28.3, 0.91), ()),
    ("21L2", "terminal", 12, 28.73, 0.60, (28.3, 0.91), ("peak",)),
    ("21L3", "terminal", 12, 27.46, 0.58, (28.3, 0.91), ()),
    ("21L4", "terminal", 12, 27.38, 0.56, (28.3, 0.91), ()),
    ("21L5", "terminal", 12, 27.36, 0.62, (28.3, 0.91), ()),
]

TABLE_4_5 = [
    ("none", 21.60, 1.38, True),
    ("1 upstream", 20.43, 1.12, True),
    ("2 upstream", 21.20, 1.35, True),
    ("3 upstream", 20.16, 1.79, True),
    ("6 upstream", 21.80, 1.37, True),
    ("1 downstream", 20.39, 0.22, True),
    ("3 downstream", 17.24, 0.25, False),
    ("4 downstream", 15.73, 0.31, False),
    ("6 downstream", 18.45, 0.32, False),
]


def rated(voltage_kv, interrupting_ka=16):
    return Rating(voltage_kv=voltage_kv, interrupting_ka=interrupting_ka, short_line="oliveira")


@pytest.mark.parametrize(("voltage_kv", "share_pct", "peak_kv", "t3_us", "rate"), TABLES_2_1_TO_2_3)
def test_envelopes_match_tables_2_1_to_2_3(voltage_kv, share_pct, peak_kv, t3_us, rate):
    envelope = terminal_envelope(rated(voltage_kv), duty_for(rated(voltage_kv), 16 * share_pct / 100))
    assert (envelope.duty, envelope.t1_us) == (f"T{share_pct}", t3_us)
    assert (envelope.peak_kv, envelope.rrrv_kv_per_us) == pytest.approx((peak_kv, rate), rel=0.01)


def test_ten_of_25_ka_is_judged_as_t60():
    envelope = terminal_envelope(rated(15, 25), duty_for(rated(15, 25), 10))
    assert envelope.duty == "T60"
    assert envelope.peak_kv == pytest.approx(30.3, abs=0.05)  # equation 2.19 misprints it as 31.5


@pytest.mark.parametrize(
    ("name", "fault", "fault_ka", "peak_kv", "rate", "limits", "causes"), TABLES_4_1_TO_4_3
)
def test_verdicts_match_tables_4_1_to_4_3(name, fault, fault_ka, peak_kv, rate, limits, causes):
    verdict = judge(rated(15), fault, fault_ka, Stress(peak_kv, rate))
    assert (verdict.envelope.peak_kv, verdict.envelope.rrrv_kv_per_us) == pytest.approx(limits, rel=0.01)
    assert (verdict.superseded, verdict.causes) == (bool(causes), causes)


@pytest.mark.parametrize(("voltage_kv", "margin_pct"), [(17.5, 1.8), (24, 28.4)])
def test_peak_margins_match_table_4_4(voltage_kv, margin_pct):
    verdict = judge(rated(voltage_kv), "short-line", 12, Stress(21.6, 1.19))
    assert round(verdict.peak_margin_pct, 1) == margin_pct
    assert verdict.causes == ("rate",)  # the table looks at the peak alone


@pytest.mark.parametrize(("cells", "peak_kv", "rate", "superseded"), TABLE_4_5)
def test_verdicts_match_table_4_5(cells, peak_kv, rate, superseded):
    assert judge(rated(15), "short-line", 12, Stress(peak_kv, rate)).superseded == superseded
