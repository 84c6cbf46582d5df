import math
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.network_map import Bus, Line, NetworkMap
from precompute.network.reading import read_map
from service.outputs.console.layout import EXTENT, lay_out
from tests.support.shared import shared


def network(places, pairs):
    buses = tuple(Bus(name, 13.8, "ABC", 0.0, *(place or (None, None))) for name, place in places.items())
    lines = tuple(Line(f"{a}-{b}", a, b, "ABC", 1.0) for a, b in pairs)
    return NetworkMap(buses, lines, (), (buses[0].name,))


def test_coordinates_keep_their_shape_with_north_up():
    layout = lay_out(network({"a": (10, 10), "b": (50, 10), "c": (50, 30)}, ["ab", "bc"]), geographic=False)
    assert not layout.schematic
    assert layout.points == {"a": (0, 500), "b": (1000, 500), "c": (1000, 0)}


def test_a_degree_of_longitude_is_half_as_long_at_sixty_degrees():
    layout = lay_out(network({"a": (10, 59.5), "b": (11, 60.5)}, ["ab"]), geographic=True)
    assert layout.points["b"] == pytest.approx((500, 0), abs=0.1)
    # A degree of latitude is 111.3 km on the sphere of web maps.
    assert layout.km_per_unit * 1000 == pytest.approx(111.3, rel=0.001)


def test_a_place_falls_on_the_street_tile_that_holds_it():
    # By hand, from x = (lon + 180) / 360 and y = (1 − ln(tan φ + sec φ) / π) / 2: 45° N is at y = 0.359725.
    layout = lay_out(network({"a": (-90, 45), "b": (-89, 44)}, ["ab"]), geographic=True)
    assert (layout.mercator.x, layout.mercator.y) == pytest.approx((0.25, 0.359725))
    assert layout.mercator.x + layout.points["b"][0] * layout.mercator.size == pytest.approx(91 / 360)


@pytest.mark.parametrize(("last", "km_per_unit"), [((200, 0), 0.002), ((900, 0), None)])
def test_only_a_drawing_whose_lengths_agree_with_its_lines_has_a_scale(last, km_per_unit):
    drawn = network({"a": (0, 0), "b": (100, 0), "c": last}, ["ab", "bc"])
    assert lay_out(drawn, geographic=False).km_per_unit == pytest.approx(km_per_unit)
    assert lay_out(drawn, geographic=True).mercator is None


def test_buses_without_coordinates_are_spaced_between_their_neighbours():
    places = {"a": (0, 0), "b": None, "c": None, "d": None, "e": (8, 0)}
    points = lay_out(network(places, ["ab", "bc", "cd", "de"]), geographic=False).points
    assert [points[bus][0] for bus in "abcde"] == pytest.approx([0, 250, 500, 750, 1000])


def test_a_dead_end_without_coordinates_leaves_the_line_at_a_right_angle():
    places = {"a": (0, 0), "b": (1, 0), "c": (2, 0), "d": None}
    points = lay_out(network(places, ["ab", "bc", "bd"]), geographic=False).points
    assert points["d"][0] == pytest.approx(points["b"][0])
    assert abs(points["d"][1] - points["b"][1]) > 100


def test_an_island_without_coordinates_goes_below_the_rest():
    places = {"a": (0, 0), "b": (1, 1), "c": None, "d": None}
    points = lay_out(network(places, ["ab", "cd"]), geographic=False).points
    assert min(points["c"][1], points["d"][1]) > max(points["a"][1], points["b"][1])


def test_coordinates_that_are_all_the_same_are_ignored():
    layout = lay_out(network(dict.fromkeys("abc", (0, 0)), ["ab", "bc"]), geographic=False)
    assert layout.schematic
    assert len(set(layout.points.values())) == 3


def crosses(a, b, c, d):
    def side(p, q, r):
        return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])

    return side(a, b, c) * side(a, b, d) < -1e-6 and side(c, d, a) * side(c, d, b) < -1e-6


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=40))
def test_a_radial_schematic_has_no_crossing_and_no_two_buses_in_one_place(choices):
    pairs = [(str(choice % number), str(number)) for number, choice in enumerate(choices, start=1)]
    points = lay_out(network(dict.fromkeys(map(str, range(len(pairs) + 1))), pairs), geographic=False).points
    assert len(set(points.values())) == len(pairs) + 1
    assert not any(crosses(*(points[bus] for bus in (*one, *other))) for one, other in combinations(pairs, 2))


@given(
    st.lists(st.none() | st.tuples(st.integers(-5, 5), st.integers(-5, 5)), min_size=1, max_size=12),
    st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=16),
)
def test_every_bus_of_any_graph_is_placed_inside_the_drawing(places, pairs):
    joined = [(str(a % len(places)), str(b % len(places))) for a, b in pairs]
    points = lay_out(network({str(n): place for n, place in enumerate(places)}, joined), False).points
    assert len(points) == len(places)
    assert all(0 <= value <= EXTENT + 1e-6 for point in points.values() for value in point)


def test_a_feeder_of_three_thousand_buses_is_drawn_with_its_coordinates_and_without():
    model = read_map(shared("networks/ckt5/Master_ckt5.dss"))
    bare = replace(model, buses=tuple(replace(bus, x=None, y=None) for bus in model.buses))
    drawn, schematic = lay_out(model, False), lay_out(bare, False)
    assert (drawn.schematic, schematic.schematic) == (False, True)
    assert len(drawn.points) == len(set(schematic.points.values())) == len(model.buses) > 2900
    longest = max(math.dist(drawn.points[line.bus1], drawn.points[line.bus2]) for line in model.lines)
    assert longest < EXTENT / 4
