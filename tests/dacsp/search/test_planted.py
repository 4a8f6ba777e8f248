"""No search loses a planted solution, wherever it is stopped."""

import itertools

import pytest

from contractors.budget import Budget


def stop_after(monkeypatch, checks):
    """A time limit that does not depend on the machine's speed."""
    counter = itertools.count()
    monkeypatch.setattr(Budget, "is_spent", lambda _: next(counter) >= checks)


@pytest.mark.seeds(40)
def test_search_keeps_it(plant, seed, monkeypatch):
    planted = plant(seed)
    stop_after(monkeypatch, 1500)
    result = planted.problem.solve(gap=0.2)
    assert any(map(planted.is_in, [*result.solutions, *result.undecided]))


@pytest.mark.seeds(8)
def test_each_vector_path_keeps_it(plant, seed, each_path, monkeypatch):
    planted = plant(1000 + seed)
    stop_after(monkeypatch, 500)
    result = planted.problem.solve(gap=0.2)
    assert any(map(planted.is_in, [*result.solutions, *result.undecided]))


@pytest.mark.seeds(30)
def test_early_stop_keeps_it(plant, seed, monkeypatch):
    planted = plant(2000 + seed)
    stop_after(monkeypatch, planted.random.randrange(120))
    result = planted.problem.solve()
    assert any(map(planted.is_in, [*result.solutions, *result.undecided]))


@pytest.mark.seeds(10)
def test_propagation_alone_keeps_it(plant, seed, monkeypatch):
    planted = plant(3000 + seed)
    stop_after(monkeypatch, 1000)
    (part,) = planted.problem.contract().undecided
    assert planted.is_in(part)
