from hypothesis import given
from hypothesis import strategies as st

from service.outputs.notify.rate_limit import RateLimit


def messages(arrivals_s, burst=3, window_s=100):
    """(time, alerts in it) of each message, for alerts that arrive at whole seconds."""
    limit, waiting, sent = RateLimit(burst, window_s), 0, []
    for now_s in range(max(arrivals_s) + window_s + 1):
        waiting += arrivals_s.count(now_s)
        while waiting and not limit.wait_s(now_s):
            size = limit.batch_size(waiting, now_s)
            limit.record(size, now_s)
            sent.append((now_s, size))
            waiting -= size
    return sent


def test_a_few_alerts_each_go_at_once():
    assert messages([0, 0, 7, 100, 101]) == [(0, 1), (0, 1), (7, 1), (100, 1), (101, 1)]


def test_a_lasting_storm_sends_one_digest_a_window():
    assert messages(list(range(250))) == [(0, 1), (1, 1), (2, 1), (100, 98), (200, 100), (300, 49)]


def test_a_heap_of_alerts_goes_at_once_as_one_digest():
    assert messages([5] * 40) == [(5, 40)]


def test_after_a_storm_a_lone_alert_goes_at_once_again():
    assert messages([0] * 40 + [150, 151]) == [(0, 40), (150, 1), (151, 1)]


@given(st.lists(st.integers(0, 400), min_size=1, max_size=60))
def test_no_alert_is_lost_or_held_past_one_window(arrivals_s):
    sent_s = [time_s for time_s, size in messages(arrivals_s) for _ in range(size)]
    assert all(0 <= sent - came <= 100 for sent, came in zip(sent_s, sorted(arrivals_s), strict=True))
