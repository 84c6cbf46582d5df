from analytics.disturbances import count_disturbances
from analytics.events import Event
from analytics.instants import SECOND_US
from analytics.tolerance_curves import ITIC


def count(*events):
    made = [Event("m", start_s * SECOND_US, 100.0, voltages_pu) for start_s, voltages_pu in events]
    return count_disturbances(made, ITIC)._asdict()


def test_a_sag_that_ends_in_an_outage_is_one_interruption():
    assert count((0, (0.5, 1, 1)), (2, (0, 0, 0))) == {"sags": 0, "interruptions": 1, "trips": 1}


def test_three_minutes_count_from_the_first_event_and_not_from_the_last():
    """ITIC tolerates 0.7 pu for 100 ms, so only the deeper sag trips."""
    events = (0, (0.8, 1, 1)), (170, (0.8, 1, 1)), (190, (0.6, 1, 1))
    assert count(*events) == {"sags": 2, "interruptions": 0, "trips": 1}
