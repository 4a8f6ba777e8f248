"""No search, and no early stop, loses a planted solution."""

import pytest

from dacsp import Strategy


@pytest.mark.seeds(8)
@pytest.mark.parametrize("index", [1, 2, 3])
def test_the_search_keeps_it(index, seed, plant_dae):
    planted = plant_dae(seed, index)
    result = planted.problem.solve(time_limit=0.4)
    assert any(planted.is_in(solution) for solution in [*result.solutions, *result.undecided])


@pytest.mark.seeds(4)
@pytest.mark.parametrize(
    ("index", "name"), [(1, "inequalities"), (1, "single-phase"), (1, "two-phase"), (2, "single-phase")]
)
def test_the_inequalities_keep_it(index, name, seed, plant_dae):
    planted = plant_dae(100 + seed, index)
    result = planted.problem.solve(time_limit=0.2, strategy=Strategy(name, max_tube_diam=0.05, slicing="none"))
    assert any(planted.is_in(solution) for solution in [*result.solutions, *result.undecided])
