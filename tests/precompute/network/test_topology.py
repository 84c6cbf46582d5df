from analytics.meter import Meter
from analytics.placement import misplaced
from analytics.protection.devices import Device
from precompute.network.reading import read_map
from precompute.network.topology import Zones, protection_paths
from tests.support.networks import RADIAL, RING, write_model


def paths_of(network, devices, line):
    return sorted([device.id for device in path] for path in protection_paths(network, devices)[line])


def test_every_misplacement_is_named_at_once(tmp_path):
    network = read_map(write_model(tmp_path, RADIAL + "New Line.far bus1=x bus2=y\nCalcVoltageBases"))
    meters = [Meter(id="m1", bus="b22", nominal_kv=13.8), Meter(id="m2", bus="b1", nominal_kv=69, line="z")]
    problems = "\n".join(map(str, misplaced(network, meters, [Device(id="r", line="aa")])))
    assert 'meter "m1": bus "b22" is not in the model; the nearest name is "b2"' in problems
    assert 'meter "m2": nominal_kv is 69, but bus "b1" has 13.8 kV' in problems
    assert 'meter "m2": line "z" is not in the model' in problems
    assert 'protection "r": line "aa" is not in the model' in problems


def test_a_radial_line_has_one_path_with_the_nearest_device_first(tmp_path):
    network = read_map(write_model(tmp_path, RADIAL))
    devices = [Device(id="head", line="a"), Device(id="lateral", line="b")]
    assert paths_of(network, devices, "b") == [["lateral", "head"]]
    assert paths_of(network, devices, "c") == [["head"]]


def test_a_ring_is_fed_until_both_of_its_ends_open(tmp_path):
    network = read_map(write_model(tmp_path, RING))
    devices = [Device(id="a1", line="a"), Device(id="b2", line="b", end="second"), Device(id="c1", line="c")]
    assert paths_of(network, devices, "b") == [["a1"], ["b2", "c1"]]
    zones = Zones(network, devices)
    assert zones.is_fed("b1", frozenset([0]))
    assert not zones.is_fed("b1", frozenset([0, 1]))
    assert zones.is_fed("b2", frozenset([0, 1]))


def test_an_open_tie_makes_the_ring_radial(tmp_path):
    network = read_map(write_model(tmp_path, RING + "Open Line.b term=2"))
    assert paths_of(network, [Device(id="a1", line="a"), Device(id="c1", line="c")], "a") == [["a1"]]
