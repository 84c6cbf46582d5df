import math

import pytest
from pydantic import ValidationError

from analytics.protection.devices import Device
from analytics.protection.timing import operating_time_s


def relay(**phase):
    return Device(id="r", line="a", breaker_ms=0, phase=phase)


# At five times the pickup and a dial of 1, from each curve's published formula.
AT_FIVE_TIMES_S = {
    "IEC-NI": 4.280, "IEC-VI": 3.375, "IEC-EI": 3.333, "IEC-LT": 30.0, "IEEE-MI": 1.688, "IEEE-VI": 1.308,
    "IEEE-EI": 1.297, "U1": 0.3405, "U2": 0.4279, "U3": 0.2580, "U4": 0.2715, "U5": 0.1072,
    "ANSI-EI": 0.2475, "ANSI-VI": 0.2599, "ANSI-NI": 0.4068, "ANSI-MI": 0.3324,
}  # fmt: skip


@pytest.mark.parametrize(("curve", "seconds"), AT_FIVE_TIMES_S.items())
def test_each_standard_curve_gives_its_time(curve, seconds):
    assert operating_time_s(relay(curve=curve, pickup_a=100, tms=1), 500, 0) == pytest.approx(
        seconds, rel=1e-3
    )


def test_a_relay_adds_its_breaker_and_gets_no_faster_past_thirty_times_its_pickup():
    device = Device(id="r", line="a", phase={"curve": "IEC-VI", "pickup_a": 100, "tms": 0.29})
    assert operating_time_s(device, 9000, 0) == pytest.approx(0.135 + 0.072)
    assert operating_time_s(device, 100, 0) == math.inf


def test_the_fastest_stage_trips():
    device = relay(definite_s=0.5, pickup_a=100, instantaneous_a=1000, instantaneous_s=0.02)
    assert [operating_time_s(device, amperes, 0) for amperes in (99, 500, 1500)] == [math.inf, 0.5, 0.02]


def test_a_ground_element_sees_the_residual_current_alone():
    device = Device(id="r", line="a", breaker_ms=0, ground={"definite_s": 1, "pickup_a": 50})
    assert [operating_time_s(device, 900, residual) for residual in (0, 60)] == [math.inf, 1]


def test_a_fuse_is_straight_on_log_axes_and_flat_past_its_last_point():
    fuse = Device(id="f", line="a", fuse=[[100, 10], [10_000, 0.1]])
    times = [operating_time_s(fuse, amperes, 0) for amperes in (99, 1000, 20_000)]
    assert times == pytest.approx([math.inf, 1, 0.1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"phase": {"curve": "U2", "tms": 1}}, "needs pickup_a and tms"),
        ({"fuse": [[100, 1], [50, 2]]}, "rising currents"),
        ({"fuse": [[1, 2], [3, 1]], "ground": {"instantaneous_a": 5}}, "a fuse cannot"),
        ({"reclose": {"phase": {"instantaneous_a": 5}}}, "needs its slow curve"),
    ],
)
def test_incomplete_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Device(id="r", line="a", **settings)
