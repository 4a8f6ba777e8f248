"""Systems without time, whose planted solutions are rational."""

from fractions import Fraction

import mpmath as mp

import dacsp
from dacsp import Problem, one_of
from tests.planted.draws import DIGITS, PRECISE, TERMS, Drawn

# Each is defined on (0, 1], and takes no value twice on [0, 1.5].
ONE_TO_ONE = [
    *(dacsp.exp, dacsp.log, dacsp.sqrt, dacsp.sin, dacsp.cos, dacsp.tan, dacsp.asin, dacsp.acos, dacsp.atan),
    *(dacsp.sinh, dacsp.cosh, dacsp.tanh, abs),
    lambda a: a,
    lambda a: a**2,
    lambda a: a**5,
    lambda a: a**-2,
    lambda a: 1 / a,
    lambda a: dacsp.power(a, Fraction(3, 2)),
    lambda a: dacsp.power(3, a),
    lambda a: dacsp.atan2(a, -1),
    lambda a: dacsp.atan2(1, a),
    lambda a: dacsp.minimum(a, 2 * a - Fraction(1, 2)),
]


class Static(Drawn):
    """Its `variables` take the values in each of `roots`."""

    def _holds(self, cluster, root):
        return all((found := cluster[x]).lo <= value <= found.hi for x, value in zip(self.variables, root, strict=True))

    def is_in(self, cluster):
        return self._holds(cluster, self.roots[0])

    def are_all_in(self, clusters):
        return all(any(self._holds(cluster, root) for cluster in clusters) for root in self.roots)

    def probe(self):
        index = self.random.randrange(len(self.variables))
        with mp.workdps(DIGITS):
            return self.variables[index], self.roots[0][index], PRECISE.number(self.roots[0][index])


class Roots(Static):
    """A triangular system with known roots and no others, mixed by unit triangular matrices, in any units."""

    is_least = True

    def __init__(self, seed):
        super().__init__(seed)
        pick, self.problem = self.random, Problem()
        unit = Fraction(pick.choice([1] * 8 + [10, 2])) ** pick.choice([-310, -160, -20, 20, 160, 300])
        *first, last = (self.draw(0.15, 1) for _ in range(pick.choice([1, 1, 2, 2, 3])))
        lasts = sorted({last, *(last * (1 - self.margin()) for _ in range(pick.choice([0, 0, 0, 1, 2])))})
        self.roots = [[unit * value for value in (*first, each)] for each in lasts]
        self.variables = [
            self.problem.variable(f"x{i}", (low * pick.choice([0, 1, Fraction(1, 2)]), high * self.draw(1, 1.5)))
            for i, (low, high) in enumerate(zip(self.roots[0], self.roots[-1], strict=True))
        ]
        xs, rows = [x / unit for x in self.variables], []
        for i, values in enumerate([*([value] for value in first), lasts]):
            function, term, row, earlier = pick.choice(ONE_TO_ONE), pick.choice(TERMS), 1, 0
            if i:
                j, k = pick.randrange(i), pick.randrange(i)
                earlier = self.draw(-1, 1) * (term(xs[j], xs[k]) - term(first[j], first[k]))
            for value in values:
                row = row * (function(xs[i]) - function(value) + earlier)
            rows.append(row)
        for i in range(len(rows) - 1):
            rows[i] = rows[i] + self.draw(-1, 1) * pick.choice(TERMS)(xs[-1], xs[i]) * rows[i + 1]
        self.problem.add([row == 0 for row in rows])

    def count_in(self, cluster):
        return sum(self._holds(cluster, root) for root in self.roots)


class Relations(Static):
    """Equations, inequalities and choices of nested terms, in any number, which a point satisfies or just touches."""

    def __init__(self, seed):
        super().__init__(seed)
        pick, self.problem = self.random, Problem()
        point = [self.draw(-2, 2) for _ in range(pick.randint(1, 3))]
        self.roots = [point]
        self.variables = [
            self.problem.variable(f"x{i}", self.around(value) if pick.random() < 0.9 else None)
            for i, value in enumerate(point)
        ]
        self.problem.add([self._relation() for _ in range(len(point) + pick.choice([-1, 0, 0, 0, 1]) or 1)])

    def _formula(self, depth):
        """An expression, and its exact value at the point."""
        if not depth:
            index = self.random.randrange(len(self.variables))
            return self.variables[index], self.roots[0][index]
        term, left, right = self.random.choice(TERMS), self._formula(depth - 1), self._formula(depth // 2)
        weight, outer = self.draw(-1, 1), self.random.choice(ONE_TO_ONE)
        if self.random.random() < 0.3:
            return tuple(outer(1 / (1 + a**2)) + weight * b for a, b in zip(left, right, strict=True))
        return tuple(term(a, b) + weight * b for a, b in zip(left, right, strict=True))

    def _relation(self):
        formula, value = self._formula(self.random.randint(1, 2))
        kind = self.random.randrange(12)
        if kind == 0:
            return one_of(formula >= value + self.margin(), self._relation())
        if kind == 1:
            return formula.outside(value, value + 1)
        if kind == 2:
            return formula < value + self.margin()
        return formula.within(*self.around(value)) if kind == 3 else formula == value
