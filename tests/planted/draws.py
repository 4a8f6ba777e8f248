"""What planted problems are drawn from."""

import random
from fractions import Fraction
from types import SimpleNamespace

import mpmath as mp

import dacsp

DIGITS = 60
PRECISE = SimpleNamespace(sin=mp.sin, cos=mp.cos, exp=mp.exp, number=lambda q: mp.mpf(q.numerator) / q.denominator)
SYMBOLIC = SimpleNamespace(sin=dacsp.sin, cos=dacsp.cos, exp=dacsp.exp, number=lambda q: q)
SMOOTH_TERMS = [
    lambda a, b: a,
    lambda a, b: a * b,
    lambda a, b: a**2,
    lambda a, b: a**3 - b,
    lambda a, b: dacsp.sin(a + b),
    lambda a, b: dacsp.exp(a / 2),
    lambda a, b: dacsp.atan(a) * b,
    lambda a, b: a / (2 + b**2),
    lambda a, b: dacsp.sqrt(1 + a**2),
    lambda a, b: dacsp.log(3 + dacsp.cos(a)),
    lambda a, b: dacsp.tanh(a - b),
]
TERMS = [*SMOOTH_TERMS, lambda a, b: abs(a), lambda a, b: dacsp.maximum(a, b)]


class Wave:
    """level + size * sin(rate * t + phase), and its derivative."""

    def __init__(self, draw):
        self.level, self.size, self.rate, self.phase = draw(-1, 1), draw(0.25, 1), draw(0.5, 3), draw(0, 6)

    def value(self, t, use):
        level, size, rate, phase = map(use.number, (self.level, self.size, self.rate, self.phase))
        return level + size * use.sin(rate * t + phase)

    def slope(self, t, use):
        size, rate, phase = map(use.number, (self.size, self.rate, self.phase))
        return size * rate * use.cos(rate * t + phase)

    def truth(self, time):
        with mp.workdps(DIGITS):
            return self.value(PRECISE.number(Fraction(time)), PRECISE)


def holds(lo, hi, value):
    """Whether a reference lies between two doubles, up to its own error."""
    with mp.workdps(DIGITS):
        return mp.mpf(lo) - mp.mpf("1e-50") <= value <= mp.mpf(hi) + mp.mpf("1e-50")


class Drawn:
    """A random `problem`. `is_in(cluster)` tells whether a cluster holds its planted solution.

    `probe()` draws a real quantity, and gives its value on that solution as an exact expression and in mpmath.
    """

    is_least = False  # whether no solution has a lower value of any probe
    is_brief = False  # whether `is_in` reads only a few values, since queries can cost more than the search

    def __init__(self, seed):
        self.random = random.Random(seed)

    def draw(self, lo, hi):
        """Mostly a number that is not a double."""
        denominator = self.random.choice([8, 10, 30])
        return Fraction(self.random.randint(round(lo * denominator), round(hi * denominator)), denominator)

    def around(self, value):
        size = self.random.choice([Fraction(1, 1000), Fraction(1, 10), 1])
        return value - size * self.random.choice([0, 1, 1, 2]), value + size

    def margin(self):
        """From plain to far below an ulp."""
        return Fraction(1, 10 ** self.random.choice([1, 3, 6, 9, 12, 14, 15, 16, 17, 20, 30]))

    def count_in(self, cluster):
        """The number of solutions within a cluster's hull, or None if they are not all known."""
        return None

    def are_all_in(self, clusters):
        """Whether each known solution is in some cluster."""
        return any(map(self.is_in, clusters))
