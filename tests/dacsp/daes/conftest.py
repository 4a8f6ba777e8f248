"""Differential-algebraic problems, and random ones with a planted solution."""

import random
from fractions import Fraction

import mpmath as mp
import pytest

from dacsp import Problem, atan, cos, der, exp, log, sin, sqrt, tanh

TERMS = [
    lambda a, b: a,
    lambda a, b: a * b,
    lambda a, b: a**2,
    lambda a, b: a**3 - b,
    lambda a, b: sin(a + b),
    lambda a, b: exp(a / 2),
    lambda a, b: atan(a) * b,
    lambda a, b: a / (2 + b**2),
    lambda a, b: sqrt(1 + a**2),
    lambda a, b: log(3 + cos(a)),
    lambda a, b: tanh(a - b),
]


def stated(names, end=1, start=0):
    problem = Problem(time=(start, end))
    return problem, problem.time, *map(problem.trajectory, names.split())


class PlantedDAE:
    """Each equation is `f(unknowns) == f(waves)`. Nothing keeps its Jacobian regular, so many have folds."""

    def __init__(self, seed, index):
        self.random = pick = random.Random(seed)
        self.end = self.draw(0.25, 1)
        self.problem, t, *self.unknowns = stated("a b y", self.end)
        self.waves = [[self.draw(*span) for span in ((-1, 1), (0.25, 1), (0.5, 3), (0, 6))] for _ in self.unknowns]
        paths = [level + size * sin(rate * t + phase) for level, size, rate, phase in self.waves]
        f, g, h, k = (self._function() for _ in range(4))
        bend, is_implicit = self.draw(-0.5, 1), pick.random() < 0.3

        def residuals(a, b, y):
            if index == 1:
                return der(a) + is_implicit * der(a) ** 3 - f(b, y), der(b) - g(y, a), y + h(y, a) + k(b, y)
            push = y + is_implicit * y**3
            constraint = a + bend * b**2 + k(a, b) / 4
            return der(a, index - 1) - f(a, b) - push, der(b, index - 1) - g(b, a) - 2 * bend * b * push, constraint

        self.problem.add(
            [own == forced for own, forced in zip(residuals(*self.unknowns), residuals(*paths), strict=True)]
        )
        anchor, (a, b, y) = pick.choice([0, 0, self.end / 2, self.end]), zip(self.unknowns, paths, strict=True)
        free = [[a, b], [b], [b, (der(b[0]), der(b[1]))]][index - 1]
        for x, path in (a, b, y):
            self.problem.add(x(anchor).within(path(anchor) - 1, path(anchor) + (pick.random() < 0.95)))
        for x, path in free:
            instant, room = pick.choice([anchor] * 5 + [self.end]), pick.choice([0] * 5 + [Fraction(1, 100)])
            self.problem.add(x(anchor).within(path(anchor) - Fraction(1, 10), path(anchor) + Fraction(1, 20)))
            self.problem.add(
                x(instant).within(path(instant) - room, path(instant)) if room else x(instant) == path(instant)
            )
        if pick.random() < 0.3:
            self.problem.add(y[0] <= y[1] + self.draw(0.1, 1))

    def draw(self, lo, hi):
        return Fraction(self.random.randint(round(lo * 40), round(hi * 40)), 40)

    def _function(self):
        terms = [(self.draw(-1, 1), self.random.choice(TERMS)) for _ in range(2)]
        return lambda a, b: sum(weight * term(a, b) for weight, term in terms)

    def is_in(self, solution):
        with mp.workdps(40):
            for x, wave in zip(self.unknowns, self.waves, strict=True):
                for time in (0, self.end * Fraction(3, 7), self.end):
                    level, size, rate, phase, t = (mp.mpf(q.numerator) / q.denominator for q in (*wave, Fraction(time)))
                    found = solution[x(time)]
                    if (
                        not found.lo - mp.mpf("1e-35")
                        <= level + size * mp.sin(rate * t + phase)
                        <= found.hi + mp.mpf("1e-35")
                    ):
                        return False
        return True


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
