from analytics.location.alerts import Circumstances, fault_alert
from analytics.location.patrol import patrol_stretches
from analytics.location.results import Candidate, DeviceChance, Location, Point
from analytics.network_map import Bus, Line, NetworkMap
from analytics.notes import note
from service.outputs.wording.sentences import Wording
from tests.support.pipeline import NOON

#  s - 1 - 2 - 3 - 4
#          |
#          5        and the line between 2 and 3 is drawn from its far end
SPANS = [("a", "s", "1", 1), ("b", "1", "2", 1), ("c", "3", "2", 2), ("d", "3", "4", 2), ("e", "2", "5", 0.5)]
NETWORK = NetworkMap(
    tuple(Bus(name, 13.8, "ABC", 0, None, None) for name in "s12345"),
    tuple(Line(name, one, other, "ABC", km) for name, one, other, km in SPANS),
    (),
    ("s",),
).with_distances()


def location(zone, **known):
    candidates = tuple(Candidate(line, 0.9 / len(zone), 3.0, 0.5) for line in zone)
    return Location("joint", "LG", "A", candidates, tuple(zone), **known)


def test_the_short_branch_is_driven_before_the_long_one():
    stretches = patrol_stretches(NETWORK, location("decb"))
    assert [(one.from_bus, one.to_bus, one.lines, one.length_km, one.probability) for one in stretches] == [
        ("1", "5", ("b", "e"), 1.5, 0.45),
        ("2", "4", ("c", "d"), 4, 0.45),
    ]


def alert(devices, language="en"):
    known = {
        "feeder": "north",
        "devices": tuple(DeviceChance(*one) for one in devices),
        "customers": 212,
        "point": Point("c", 0.5, -34.86123, -7.11567),
        "patrol": patrol_stretches(NETWORK, location("cd")),
    }
    found = fault_alert(
        "net", "id", NOON, location("cd", **known), Circumstances(note("from_source"), "sustained", True)
    )
    return [Wording(language).say(words) for words in (found.message.fields["headline"], found.message)]


def test_the_alert_leads_with_the_feeder_and_the_device_and_ends_with_the_lines():
    headline, text = alert([("fuse-7", 0.995)])
    assert headline == "Sustained fault on feeder north, behind fuse-7"
    parts = [
        "north",
        "fuse-7 (over 99%)",
        "212 customers",
        "send a crew",
        "geo:-7.11567,-34.86123",
        "4.0 km",
        "(45%)",
    ]
    assert sorted(parts, key=text.index) == parts


def test_a_device_of_51_percent_is_not_stated_flatly():
    headline, text = alert([("fuse-7", 0.51), ("recloser", 0.49)])
    assert "fuse-7" not in headline
    assert "not certain which device cleared it: fuse-7 (51%), recloser (49%)" in text


def test_a_map_link_keeps_its_decimal_points_in_portuguese():
    _, text = alert([("fuse-7", 0.995)], "pt-BR")
    assert ("geo:-7.11567,-34.86123" in text, "percorra 4,0 km" in text) == (True, True)
