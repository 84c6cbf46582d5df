import numpy as np
import pytest
from scipy.sparse import csc_array

from precompute.network.elimination import Factors, Pattern

SIZE = 40


@pytest.mark.parametrize("loops", [0, 3, 60])
def test_solutions_and_selected_entries_are_those_of_the_dense_inverse(loops):
    random = np.random.default_rng(loops)
    branches = [(node, random.integers(node)) for node in range(1, SIZE) if node != 20]  # two islands
    branches += [random.choice(SIZE, 2, replace=False) for _ in range(loops)]
    matrix = np.diag(random.uniform(0.1, 1, SIZE) * (1 - 2j))
    for ends in branches:
        matrix[np.ix_(ends, ends)] += random.uniform(1, 9) * (1 - 2j) * np.array([[1, -0.9], [-1, 1]])
    dense = np.pad(np.linalg.inv(matrix), (0, 1))
    pattern = Pattern.of(csc_array(matrix))
    factors = Factors(pattern, csc_array(matrix))

    rows, columns = (np.append(nodes, -1) for nodes in np.nonzero(matrix))
    assert factors.selected_inverse()[pattern.places(rows, columns)] == pytest.approx(dense[rows, columns])
    assert factors.solve(np.eye(SIZE + 1)) == pytest.approx(dense)
    assert factors.solve(np.eye(SIZE + 1), transposed=True) == pytest.approx(dense.T)

    some, by_rank = np.array([7, 31, 39]), np.zeros((SIZE + 1, 1), dtype=complex)
    by_rank[pattern.rank[7]] = 1
    factors.solve_within(pattern.ranks_needed(some), by_rank, transposed=True)
    assert by_rank[pattern.rank[some], 0] == pytest.approx(dense[7, some])
