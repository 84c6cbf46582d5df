import numpy as np
import pytest
from pydantic import ValidationError

from analytics.protection.devices import Device
from analytics.protection.fuse_links import MELTING_A
from analytics.protection.timing import operating_time_s


def fuse(link):
    return Device(id="f", line="l", fuse=link)


def melting_s(link, current_a):
    return operating_time_s(fuse(fuse(link).fuse_melting), current_a, 0)


# Points of Cooper (McGraw-Edison) curves, as digitised in github.com/dbarbosa0/sipla.
@pytest.mark.parametrize(
    ("link", "current_a", "expected_s"),
    [
        ("10K", 40, 1.26), ("10K", 100, 0.175), ("10K", 300, 0.020), ("6K", 100.4, 0.0573),
        ("6K", 29.0, 0.699),
        ("15K", 229.6, 0.0977), ("15K", 84.5, 0.730), ("100K", 1533.6, 0.112),
        ("6T", 130.1, 0.0866), ("6T", 37.8, 0.972), ("10T", 244.8, 0.0847), ("10T", 60.2, 1.36),
        ("65T", 1556.7, 0.1175), ("65T", 476.4, 1.15),
    ],
)  # fmt: skip
def test_links_melt_within_a_fifth_of_a_makers_times(link, current_a, expected_s):
    assert melting_s(link, current_a) == pytest.approx(expected_s, rel=0.2)


@pytest.mark.parametrize(("current_a", "expected_s"), [(40, 2.4), (100, 0.27), (300, 0.042)])
def test_a_10k_link_clears_as_its_maker_says(current_a, expected_s):
    assert operating_time_s(fuse("10K"), current_a, 0) == pytest.approx(expected_s, rel=0.12)


@pytest.mark.parametrize("link", MELTING_A)
def test_every_link_carries_its_rating_and_melts_before_it_clears(link):
    assert melting_s(link, 1.4 * float(link[:-1])) == np.inf
    for current_a in np.geomspace(1.3 * MELTING_A[link][0], 20_000, 30):
        assert melting_s(link, current_a) < operating_time_s(fuse(link), current_a, 0) <= 301
    assert fuse(fuse(link).fuse_clearing).can_trip


@pytest.mark.parametrize(
    ("written", "name"), [("15k", "15K"), ("05H", "0.5H"), ("0,5 h", "0.5H"), ("5H", "5H")]
)
def test_a_link_keeps_its_name_through_json(written, name):
    assert Device.model_validate_json(fuse(written).model_dump_json()).fuse == name


def test_an_unknown_link_is_refused_with_the_known_ones():
    with pytest.raises(ValidationError, match=r'"17K" is no standard link.* 15K, 20K'):
        fuse("17K")
