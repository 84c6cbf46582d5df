import pytest

from analytics.events import Event
from analytics.instants import SECOND_US
from analytics.location.chatter import chatter_starts_us
from analytics.location.incidents import find_incidents

NOON_US = 1_780_315_200 * SECOND_US


def dips(times_s, voltage_pu=0.89, meters=("m1",)):
    return [Event(m, NOON_US + s * SECOND_US, 80, (voltage_pu, 1.0, 1.0)) for s in times_s for m in meters]


@pytest.mark.parametrize(("every_s", "voltage_pu"), [(12, 0.89), (120, 0.89), (300, 0.85), (12, 0.5)])
def test_a_meter_that_keeps_dipping_alone_chatters_from_its_first_dip(every_s, voltage_pu):
    events = dips(range(0, 1260, every_s), voltage_pu)
    assert chatter_starts_us(find_incidents("n", events)) == {"m1": NOON_US}


@pytest.mark.parametrize(
    "events",
    [
        dips([0, 1, 16, 61, 151]),
        dips(range(0, 1200, 120), meters=("m1", "m2")),
        dips(range(0, 1200, 120), 0.5),
        dips(range(0, 1200, 200)) + dips(range(100, 1200, 200), 0.4, ("m1", "m2")),
    ],
    ids=["reclosing", "seen by two", "a few deep faults", "a storm"],
)
def test_real_faults_are_no_chatter(events):
    assert chatter_starts_us(find_incidents("n", events)) == {}
