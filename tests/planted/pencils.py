"""Pencils of known Weierstrass form, hidden by changes of basis, with their solutions from mpmath."""

from fractions import Fraction

import mpmath as mp
import numpy as np
from scipy.linalg import block_diag

from dacsp import LinearDAE, Star


def unimodular(random, order):
    """An integer matrix and its integer inverse."""
    matrix, inverse = np.eye(order, dtype=int), np.eye(order, dtype=int)
    for _ in range(2 * order * (order > 1)):
        (i, j), factor = random.choice(order, 2, replace=False), random.choice([-1, 1])
        matrix[i] += factor * matrix[j]
        inverse[:, j] -= factor * inverse[:, i]
    return matrix, inverse


class Hidden:
    """`left (I, N) right x' = left (J, I) right x`, in units that are up to 2**spread apart."""

    def __init__(self, seed, spread=0):
        self.random = random = np.random.default_rng(seed)
        self.rank = rank = int(random.integers(1, 5))
        chains = random.integers(1, 6, random.integers(0, 4)).tolist()
        self.index, self.order = max(chains, default=0), rank + sum(chains)
        self.rates = random.integers(-8, 9, (rank, rank)) / 4 - np.eye(rank)
        (left, _), (right, inverse) = unimodular(random, self.order), unimodular(random, self.order)
        rows, self.units = 2.0 ** random.integers(-spread, spread + 1, (2, self.order))
        self.left, self.right = rows[:, None] * left, right / self.units
        self.inverse = self.units[:, None] * inverse
        self.E = self.left @ block_diag(np.eye(rank), *(np.eye(length, k=1) for length in chains)) @ self.right
        self.A = self.left @ block_diag(self.rates, np.eye(self.order - rank)) @ self.right
        self.projection = self.inverse[:, :rank] @ self.right[:rank]

        # A triangle of coefficients.
        self.starts = random.integers(-4, 5, (rank, 2)) / 4
        self.V = self.inverse[:, :rank] @ self.starts
        self.corners = [(1, 1), (3, 1), (1, Fraction(5, 3))]
        self.star = Star(self.V, [[-1, 0], [0, -1], [1, 3]], [-1, -1, 6])

    def system(self, method):
        return LinearDAE(self.E, self.A, method=method)

    def direction(self):
        return self.random.integers(-3, 4, self.order) / self.units

    def values(self, g, time):
        """Of `g @ z` from each corner."""
        with mp.workdps(50):
            output = mp.matrix([(g @ self.inverse[:, : self.rank]).tolist()])
            slopes = output * mp.expm(mp.matrix(self.rates.tolist()) * time) * mp.matrix(self.starts.tolist())
            return [slopes[0] * a + slopes[1] * b.numerator / b.denominator for a, b in self.corners]
