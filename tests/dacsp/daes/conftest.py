"""Differential-algebraic problems."""

import pytest

from dacsp import Problem, der
from tests.planted.daes import PlantedDAE


def stated(names, end=1, start=0):
    problem = Problem(time=(start, end))
    return problem, problem.time, *map(problem.trajectory, names.split())


@pytest.fixture
def plant_dae():
    return PlantedDAE


@pytest.fixture
def state():
    """A problem, its time and the named trajectories."""
    return stated


@pytest.fixture
def rod():
    def build(end):
        problem, _, x, y, pull = stated("x y pull", end)
        problem.add(der(x, 2) == -pull * x, der(y, 2) == -pull * y - 1, x**2 + y**2 == 1)
        return problem, x, y, pull

    return build
