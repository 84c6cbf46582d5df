"""The four relays of Andrade (2011), tables 4.12 to 4.16, and pairs small enough to grade by hand."""

import numpy as np
import pytest

from analytics.protection.devices import Device
from precompute.studies.grading import ELEMENTS, ZoneFaults, element_times_s, least_margin, regrade


def relay(name, pickups_a, phase, ground):
    elements = {
        element: {"curve": curve, "tms": tms, "pickup_a": pickup_a}
        for element, pickup_a, (curve, tms) in zip(ELEMENTS, pickups_a, (phase, ground), strict=True)
    }
    return Device(id=name, line=name, **elements)


def zone(primary, backup, phase_range_a, ground_range_a):
    phase_a, ground_a = np.linspace(*phase_range_a, 50), np.linspace(*ground_range_a, 50)
    currents_a = np.column_stack([np.r_[phase_a, ground_a], np.r_[0 * phase_a, ground_a]])
    return ZoneFaults(primary, backup, np.ones(100), currents_a[:, 1] > 0, currents_a, currents_a)


# Table 4.12 swaps the CTs of relays 3 and 4: these pickups give the multiples of table 4.15.
ORIGINAL = [
    relay("r1", (5.3 * 50, 1.8 * 50), ("U2", 0.92), ("U4", 0.66)),
    relay("r2", (5.2 * 70, 1.5 * 70), ("IEC-NI", 0.81), ("IEC-VI", 0.56)),
    relay("r3", (5.1 * 80, 1.8 * 80), ("ANSI-NI", 12.3), ("ANSI-NI", 8.6)),
    relay("r4", (5.0 * 70, 1.8 * 70), ("IEC-NI", 0.12), ("IEC-VI", 0.09)),
]
THESIS = {
    "r2": relay("r2", (364, 105), ("IEC-VI", 0.54), ("IEC-VI", 0.46)),
    "r3": relay("r3", (408, 144), ("ANSI-NI", 5.8), ("ANSI-NI", 5.3)),
}
ZONES = [
    zone("r1", "r2", (2762, 4652), (1088, 1639)),
    zone("r2", "r3", (4029, 6789), (1587, 2392)),
    zone("r4", "r3", (3058, 6789), (1205, 2392)),
    zone("r3", None, (5879, 7648), (2316, 2695)),
]
each_thesis_pair = pytest.mark.parametrize("pair", ZONES[:3], ids=lambda pair: pair.primary)
each_element = pytest.mark.parametrize("element", ELEMENTS)


@pytest.fixture(scope="module")
def proposed():
    return regrade(ORIGINAL, ZONES, 0.4, 0.08)


@each_thesis_pair
@each_element
def test_the_four_relays_come_out_graded(proposed, pair, element):
    assert least_margin(pair, proposed[pair.primary], proposed[pair.backup], element).margin_s >= 0.4


@each_thesis_pair
@each_element
def test_no_backup_is_slower_than_in_table_4_16_but_the_one_that_breaks_the_margin(proposed, pair, element):
    if (pair.backup, element) == ("r2", "ground"):
        margin = least_margin(pair, ORIGINAL[0], THESIS["r2"], element)
        by_hand_s = 0.46 * 13.5 / (1639 / 105 - 1) - 0.66 * (0.0352 + 5.67 / ((1639 / 90) ** 2 - 1))
        assert (margin.margin_s, margin.at_a, margin.keeps(0.4)) == (pytest.approx(by_hand_s), 1639, False)
        assert (proposed["r2"].ground.curve, proposed["r2"].ground.tms) == ("IEC-VI", 0.48)
        return
    currents_a = pair.backup_a[pair.grounded == (element == "ground"), ELEMENTS.index(element)]
    ours_s, thesis_s = (element_times_s(s[pair.backup], element, currents_a) for s in (proposed, THESIS))
    assert (ours_s <= thesis_s).all()


def test_the_relays_next_to_the_loads_keep_their_settings(proposed):
    assert (proposed["r1"], proposed["r4"]) == (ORIGINAL[0], ORIGINAL[3])


def test_a_margin_is_the_closed_form_at_the_largest_current():
    primary = relay("p", (100, 50), ("IEC-VI", 0.1), ("IEC-VI", 0.1))
    backup = relay("b", (200, 100), ("IEC-VI", 0.2), ("IEC-VI", 0.2))
    margin = least_margin(zone("p", "b", (1000, 2000), (500, 800)), primary, backup, "phase")
    assert margin.margin_s == pytest.approx(0.2 * 13.5 / 9 - 0.1 * 13.5 / 19)
    assert (margin.at_a, margin.keeps(0.4)) == (2000, False)


def test_a_backup_that_is_too_fast_is_slowed_by_no_more_than_a_step():
    primary = Device(id="p", line="p", phase={"pickup_a": 100, "definite_s": 0.3})
    backup = Device(id="b", line="b", phase={"curve": "IEC-NI", "pickup_a": 200, "tms": 0.05})
    pair = zone("p", "b", (1000, 2000), (500, 800))
    slowed = regrade([primary, backup], [pair], 0.4, 0.08)["b"]
    margin_s = least_margin(pair, primary, slowed, "phase").margin_s
    assert 0.4 <= margin_s < 0.4 + 0.7 * 0.01 / slowed.phase.tms


def test_relays_that_back_each_other_up_keep_their_settings():
    ring = [zone("r2", "r3", (4000, 6000), (1500, 2000)), zone("r3", "r2", (4000, 6000), (1500, 2000))]
    assert list(regrade(ORIGINAL, ring, 0.4, 0.08).values()) == ORIGINAL
