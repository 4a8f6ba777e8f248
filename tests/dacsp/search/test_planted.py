"""No search loses a planted solution, wherever it is stopped."""

import pytest

from tests.planted.stopping import stopping_after


@pytest.mark.seeds(40)
def test_search_keeps_it(plant, seed):
    planted = plant(seed)
    with stopping_after(1500):
        result = planted.problem.solve(gap=0.2, workers=1)
    assert any(map(planted.is_in, [*result.solutions, *result.undecided]))


@pytest.mark.seeds(8)
def test_each_vector_path_keeps_it(plant, seed, each_path):
    planted = plant(1000 + seed)
    with stopping_after(500):
        result = planted.problem.solve(gap=0.2, workers=1)
    assert any(map(planted.is_in, [*result.solutions, *result.undecided]))


@pytest.mark.seeds(30)
def test_early_stop_keeps_it(plant, seed):
    planted = plant(2000 + seed)
    with stopping_after(planted.random.randrange(120)):
        result = planted.problem.solve(workers=1)
    assert any(map(planted.is_in, [*result.solutions, *result.undecided]))


@pytest.mark.seeds(10)
def test_propagation_alone_keeps_it(plant, seed):
    planted = plant(3000 + seed)
    with stopping_after(1000):
        (part,) = planted.problem.contract().undecided
    assert planted.is_in(part)


def test_the_work_on_a_stopped_root_is_counted(plant):
    with stopping_after(10):
        statistics = plant(0).problem.solve(workers=1).statistics
    assert statistics.nodes == 0 < sum(tally.calls for tally in statistics.contractors.values())
