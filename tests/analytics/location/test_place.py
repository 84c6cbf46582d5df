import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from analytics.location.place import WALK_KM, distances_km, starting_fraction
from analytics.supply_tree import SupplyTree
from tests.support.networks import demo_tables


def test_distances_between_the_middles_of_lines_are_those_of_a_shortest_path():
    network = demo_tables().network
    lines = [(index, line) for index, line in enumerate(network.lines) if line in network.live_lines]
    number = {bus.name: len(lines) + at for at, bus in enumerate(network.buses)}
    edges = [
        (at, number[bus], line.length_km / 2)
        for at, (_, line) in enumerate(lines)
        for bus in (line.bus1, line.bus2)
    ]
    edges += {(number[link.bus1], number[link.bus2], 0.0) for link in network.links}
    one, other, km = zip(*edges, strict=True)
    graph = coo_array((np.add(km, 1e-9), (one, other)), shape=(len(lines) + len(number),) * 2).tocsr()
    from_source_km = np.array([network.distance_km(line, 0.5) for _, line in lines])
    found_km = distances_km(demo_tables(), np.array([index for index, _ in lines]), from_source_km)
    assert found_km == pytest.approx(
        shortest_path(graph, directed=False)[: len(lines), : len(lines)], abs=1e-5
    )


def test_only_the_lines_of_a_ring_are_in_a_loop():
    ends = ["sa", "ab", "bc", "ca", "cd", "de"]
    tree = SupplyTree(["s"], [(*pair, True) for pair in ends] + [("e", "s", False)], [])
    assert tree.in_loop.tolist() == [False, True, True, True, False, False, False]


@pytest.mark.parametrize(("peak", "start_km"), [(0.5, 5.0), (1.0, 10 - WALK_KM), (0.0, WALK_KM)])
def test_a_crew_starts_at_the_peak_of_the_chance_or_a_walk_from_the_end_that_cuts_it_off(peak, start_km):
    """Cut off at its peak, this normal distribution has its mean 1.2 km from the end."""
    middles = (np.arange(200)[None, :] + 0.5) / 200
    chance = np.exp(-(((middles - peak) / 0.15) ** 2) / 2)
    assert 10 * starting_fraction(10.0, middles, chance / chance.sum()) == pytest.approx(start_km, abs=0.25)
