"""Spaces of models, and their exact values at a point."""

import inspect
import math

import mpmath as mp
import numpy as np
import pytest

from contractors._kernel import Basis, Space, available_paths
from contractors.expressions.expression import Kind, as_expression, symbol
from contractors.expressions.tape import compile_tape


class Bench:
    """A space, with random points and references in mpmath."""

    def __init__(self, variables, order, basis=Basis.TAYLOR, path=None):
        self.space = Space(variables, order, basis, path or available_paths()[0])
        self.whole = np.array([np.zeros(variables), np.ones(variables)])

    @staticmethod
    def tape(function, inputs=None):
        count = len(inspect.signature(function).parameters) if inputs is None else inputs
        leaves = [symbol(Kind.REAL, f"z{i}", None) for i in range(count)]
        return compile_tape([as_expression(output) for output in function(*leaves)], leaves)

    def lines(self, *entries):
        """Models from numbers, and from triples (centre, radius, variable)."""
        models = np.zeros((len(entries), self.space.terms + 1))
        for model, entry in zip(models, entries, strict=True):
            centre, radius, variable = entry if isinstance(entry, tuple) else (entry, 0, 0)
            model[0], model[1 + variable if self.space.order else -1] = centre, radius
        return models

    def random(self, rng, centre, radius, remainder=0.0):
        degrees = self.space.exponents().sum(axis=1)
        terms = rng.normal(size=self.space.terms) * 0.2**degrees * (degrees > 0)
        terms *= radius / max(np.abs(terms).sum(), 1e-300)
        return np.r_[centre, terms[1:], remainder]

    def points(self, rng, count):
        """Some coordinates are at an end."""
        return rng.uniform(-1.4, 1.4, (count, self.space.variables)).clip(-1, 1)

    def value(self, model, point, space=None):
        space = space or self.space
        factors = [[mp.mpf(1), mp.mpf(x)] for x in point]
        for row in factors * (space.order - 1):
            row.append(2 * row[1] * row[-1] - row[-2] if space.basis is Basis.CHEBYSHEV else row[1] * row[-1])
        return mp.fsum(
            mp.mpf(c) * math.prod(row[k] for row, k in zip(factors, term, strict=True))
            for c, term in zip(model[:-1].tolist(), space.exponents().tolist(), strict=True)
            if c
        )

    def holds(self, model, point, exact, space=None):
        return abs(self.value(model, point, space) - exact) <= model[-1] + mp.mpf("1e-45") * abs(exact)


@pytest.fixture(autouse=True)
def precise_references():
    with mp.workdps(50):
        yield


@pytest.fixture
def bench():
    return Bench


@pytest.fixture
def random_bench(seed):
    """The seeds run through both bases and all vector paths."""
    rng, paths = np.random.default_rng(seed), available_paths()
    variables = int(rng.integers(1, 4))
    order = int(rng.integers(0, [14, 8, 5][variables - 1]))
    return Bench(variables, order, list(Basis)[seed % 2], paths[seed // 2 % len(paths)]), rng
