"""Differential-algebraic problems of index 1 to 3 with a planted solution."""

from fractions import Fraction

from dacsp import Problem, der
from tests.planted.draws import SMOOTH_TERMS, SYMBOLIC, Drawn, Wave, holds


class PlantedDAE(Drawn):
    """Each equation is `f(unknowns) == f(waves)`. Nothing keeps its Jacobian regular, so many have folds."""

    def __init__(self, seed, index):
        super().__init__(seed)
        pick = self.random
        self.end = self.draw(0.25, 1)
        self.problem = Problem(time=(0, self.end))
        self.unknowns = [self.problem.trajectory(name) for name in "aby"]
        self.waves = [Wave(self.draw) for _ in self.unknowns]
        paths = [wave.value(self.problem.time, SYMBOLIC) for wave in self.waves]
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
        terms = [(self.draw(-1, 1), self.random.choice(SMOOTH_TERMS)) for _ in range(2)]
        return lambda a, b: sum(weight * term(a, b) for weight, term in terms)

    def probe(self):
        index, time = self.random.randrange(3), self.end * self.draw(0, 1)
        return self.unknowns[index](time), self.waves[index].value(time, SYMBOLIC), self.waves[index].truth(time)

    def is_in(self, solution):
        return all(
            holds((found := solution[x(time)]).lo, found.hi, wave.truth(time))
            for x, wave in zip(self.unknowns, self.waves, strict=True)
            for time in (0, self.end * Fraction(3, 7), self.end)
        )
