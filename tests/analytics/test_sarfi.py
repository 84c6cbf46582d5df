from analytics.prodist.aggregation import Aggregate
from analytics.sarfi import sarfi


def test_sags_are_counted_below_each_threshold_and_curve_for_up_to_a_minute():
    def one(voltage_pu, duration_ms, kind="sag"):
        return Aggregate("m", 0, kind, "AMT", voltage_pu, duration_ms, "A", "A")

    # ITIC allows 70% for half a second and anything for 20 ms. SEMI F47 allows 50% for 200 ms.
    aggregates = [one(0.85, 100), one(0.7, 100), one(0.6, 100), one(0.05, 2000)]
    left_out = [one(0.0, 90_000), one(1.3, 2000, "swell")]
    assert sarfi(aggregates + left_out) == {"90": 4, "80": 3, "70": 2, "50": 1, "10": 1, "ITIC": 2, "SEMI": 1}
