"""Planted problems in time of which more is known: the least of all solutions, or all of them."""

from fractions import Fraction
from types import SimpleNamespace

import mpmath as mp

from dacsp import Problem, atan, cos, der, exp, integral, observed, one_of, tanh
from tests.planted.draws import DIGITS, PRECISE, SYMBOLIC, TERMS, Drawn, Wave, holds
from tests.planted.odes import Planted

_AT_ZERO = SimpleNamespace(sin=lambda _: 0, cos=lambda _: 1, exp=lambda _: 1, number=Fraction)


class Initial(Planted):
    """The field is locally Lipschitz and every start is given, so the planted solution is the only one."""

    is_least = True

    def _add_conditions(self):
        anchor = self.start if self.damping else self.instant()
        for x, wave in zip(self.states, self.waves, strict=True):
            self.problem.add(x(anchor) == wave.value(anchor, SYMBOLIC))
        if self.factor is not None:
            self.problem.add(self.factor == self.gain)

    def count_in(self, cluster):
        return int(self.is_in(cluster))


class Lasting(Initial):
    """Long enough for the integrator to prove many steps at once."""

    stretch, damping = 30, 1


class Least(Planted):
    """One state, which each feature can only push up. By comparison, no solution is ever below the planted one.

    That puts it on the edge of the set, where a missing remainder shows first.
    """

    FEATURES = ("range", "parameter", "input", "switch", "delay", "lag", "memory", "instant", "choice", "measurements")
    is_least = True

    def __init__(self, seed, feature):
        self.feature = feature
        super().__init__(seed, most_states=1)

    def _path(self, time):
        return self.waves[0].value(time, SYMBOLIC)

    def _rate(self):
        (x,), t = self.states, self.problem.time
        term, path = self.random.choice(TERMS), self._path(t)
        return self.waves[0].slope(t, SYMBOLIC) + self.draw(-1, 1) * (term(x, x) - term(path, path))

    def _add_dynamics(self):
        problem, (x,), t, pick, path = self.problem, self.states, self.problem.time, self.random, self._path
        self.room = pick.choice([Fraction(1, 10**9), Fraction(1, 1000), Fraction(1, 10), 1])
        rate, weight, lag = self._rate(), self.draw(0.1, 1), (self.end - self.start) * self.draw(0.3, 0.7)
        middle = self.start + lag
        if self.feature == "parameter":
            rate += problem.variable("push", (0, self.room)) * pick.choice([1, exp(x), 2 + cos(t)])
        elif self.feature == "input":
            rate += problem.input("u", (0, self.room)) * pick.choice([1, 1 + x**2, 2 + cos(t)])
        elif self.feature == "memory":
            fading = pick.choice([lambda s: 1, lambda s: exp(s - t), lambda s: 1 / (1 + (t - s) ** 2)])
            rate += weight * integral(lambda s: fading(s) * (x(s) - path(s)))
        if self.feature not in ("switch", "delay", "lag"):
            problem.add(der(x) == rate)
            return
        later = self._rate()
        if self.feature != "switch":
            delay = lag if self.feature == "delay" else problem.variable("lag", (lag * (1 - self.room / 2), lag))
            later += weight * pick.choice([tanh, atan, lambda a: a])(x(t - delay) - path(t - delay))
        problem.add((der(x) == rate).during(self.start, middle), (der(x) == later).during(middle, self.end))

    def _add_conditions(self):
        problem, (x,), pick, path = self.problem, self.states, self.random, self._path
        anchor = self.instant() if self.feature in ("range", "switch", "choice", "measurements") else self.start
        is_wide = self.feature in ("range", "choice", "measurements", "instant") or pick.random() < 0.3
        low = path(anchor)
        problem.add(x(anchor).within(low, low + self.room) if is_wide else x(anchor) == low)
        if self.factor is not None:
            problem.add(self.factor == self.gain)
        a, b = self.instant(), self.instant()
        if self.feature == "instant":
            when = problem.variable("when", (max(a - self.room, self.start), min(a + self.room, self.end)))
            problem.add(x(when) == path(a), *[x(b) == path(b)] * (pick.random() < 0.5))
        elif self.feature == "choice":
            true = pick.choice([x(a) == path(a), x(a) <= path(a), x <= path(problem.time) + self.margin()])
            problem.add(one_of(x(b) <= path(b) - self.margin(), true, x(b) >= path(b) + self.room / 2))
        elif self.feature == "measurements":
            self._add_measurements()

    def _add_measurements(self):
        count, outliers, error = self.random.randint(2, 5), self.random.choice([0, 0, 1]), self.room / 4
        times = [self.start + (self.end - self.start) * Fraction(k + 1, count) for k in range(count)]
        misses = [self.draw(-1, 1) * error * (1 - Fraction(1, 10**20)) for _ in times]
        misses[self.random.randrange(count)] += outliers
        values = [Fraction(mp.nstr(self.truth(0, time), 50)) + miss for time, miss in zip(times, misses, strict=True)]
        self.problem.add(observed(self.states[0], times, values, error=error, outliers=outliers))


class Twins(Drawn):
    """Exactly two solutions, `wave` and `wave + distance * exp(rate * t)`, which may be closer than an ulp."""

    is_least = True

    def __init__(self, seed):
        super().__init__(seed)
        pick, self.end = self.random, self.draw(0.25, 1)
        self.wave, self.rate, self.distance = Wave(self.draw), self.draw(-1, 1), pick.choice([1, self.margin()])
        self.problem = problem = Problem(time=(0, self.end))
        x = self.x = problem.trajectory("x")
        low = self.wave.value(problem.time, SYMBOLIC)
        both = (x - low) * (x - low - self.distance * exp(self.rate * problem.time))
        bend = self.draw(-0.5, 0.5) * pick.choice(TERMS)(x, low) * both
        problem.add(der(x) == self.wave.slope(problem.time, SYMBOLIC) + self.rate * (x - low) + bend)
        problem.add(both(self.end * pick.choice([0, 1, self.draw(0, 1)])) == 0)
        problem.add(x(0).within(low(0) - self.draw(0, 0.2), low(0) + self.distance + self.draw(0, 0.2)))

    def probe(self):
        time = self.end * self.draw(0, 1)
        return self.x(time), self.wave.value(time, SYMBOLIC), self.wave.truth(time)

    def _holds(self, cluster, twin):
        for time in (self.end, 0, self.end * Fraction(3, 7))[: 1 if self.is_brief else 3]:
            found = cluster[self.x(time)]
            with mp.workdps(DIGITS):
                above = twin * PRECISE.number(self.distance) * mp.exp(PRECISE.number(self.rate * time))
                if not holds(found.lo, found.hi, self.wave.truth(time) + above):
                    return False
        return True

    def is_in(self, cluster):
        return self._holds(cluster, 0)

    def are_all_in(self, clusters):
        return all(any(self._holds(cluster, twin) for cluster in clusters) for twin in (0, 1))

    def count_in(self, cluster):
        return self._holds(cluster, 0) + self._holds(cluster, 1)


class Layer(Planted):
    """A stiff two-point problem. Its right side grows with x, so by the maximum principle it has one solution."""

    is_least = True

    def __init__(self, seed):
        super().__init__(seed, most_states=1)

    def _add_dynamics(self):
        (x,), pick, rate = self.states, self.random, self.random.choice([10, 30, 100]) * self.draw(0.5, 1.5)
        error = x - self.waves[0].value(self.problem.time, SYMBOLIC)
        stiff = pick.choice([rate**2 * error, rate * der(error), -rate * der(error)])
        self.problem.add(der(error, 2) == stiff + pick.choice([0, error, tanh(error), error**3]))

    def _add_conditions(self):
        (x,), (wave,) = self.states, self.waves
        self.problem.add([x(time) == wave.value(time, SYMBOLIC) for time in (self.start, self.end)])
        self.problem.add(der(x)(self.start).within(*self.around(wave.slope(self.start, SYMBOLIC))))
        if self.factor is not None:
            self.problem.add(self.factor == self.gain)

    def count_in(self, cluster):
        return int(self.is_in(cluster))


class Conjugate(Drawn):
    """Spirals `y`, seen through `x = unit * (y + c y0 y1)`: an autonomous polynomial field, over many turns."""

    def __init__(self, seed):
        super().__init__(seed)
        pick, pairs = self.random, self.random.choice([1, 2, 2, 3, 5])
        self.end = self.draw(0.5, 2) * pick.choice([1, 4, 12, 40, -4])
        self.spirals = [[self.draw(*span) for span in ((-0.3, 0.1), (0, 3), (-1, 1), (-1, 1))] for _ in range(pairs)]
        self.bends = [0, 0, *(self.draw(-1, 1) for _ in range(2 * pairs - 2))]
        self.units = [Fraction(pick.choice([1, 1, 1, 2, 10])) ** pick.randint(-12, 12) for _ in self.bends]
        self.problem = Problem(time=sorted([0, self.end]))
        self.states = [self.problem.trajectory(f"x{i}") for i in range(2 * pairs)]
        z = [x / unit for x, unit in zip(self.states, self.units, strict=True)]
        y, rates = [each - bend * z[0] * z[1] if bend else each for each, bend in zip(z, self.bends, strict=True)], []
        for (growth, turn, *_), u, v in zip(self.spirals, y[::2], y[1::2], strict=True):
            rates += growth * u - turn * v, turn * u + growth * v
        room = pick.choice([0, 0, 0, Fraction(1, 10**12), Fraction(1, 10**4)])
        self.is_least = not room
        for i, (x, unit, bend) in enumerate(zip(self.states, self.units, self.bends, strict=True)):
            self.problem.add(der(x) == unit * (rates[i] + bend * (rates[0] * y[1] + y[0] * rates[1])))
            start = self._value(i, 0, _AT_ZERO)
            other = start + pick.choice([-1, 1]) * room * unit * (i < 3)
            self.problem.add(x(0) == start if other == start else x(0).within(*sorted([start, other])))

    def _value(self, index, time, use):
        def spiral(i):
            growth, turn, u, v = map(use.number, self.spirals[i // 2])
            cosine, sine = use.cos(turn * time), use.sin(turn * time)
            return use.exp(growth * time) * (u * sine + v * cosine if i % 2 else u * cosine - v * sine)

        return use.number(self.units[index]) * (spiral(index) + use.number(self.bends[index]) * spiral(0) * spiral(1))

    def _truth(self, index, time):
        with mp.workdps(DIGITS + 20):
            return self._value(index, PRECISE.number(time), PRECISE)

    def probe(self):
        index, time = self.random.randrange(len(self.states)), self.end * self.draw(0, 1)
        return self.states[index](time), self._value(index, time, SYMBOLIC), self._truth(index, time)

    def is_in(self, cluster):
        times = self.end, self.end * Fraction(3, 7)
        places = [(index, time) for index in reversed(range(len(self.states))) for time in times]
        return all(
            holds((found := cluster[self.states[index](time)]).lo, found.hi, self._truth(index, time))
            for index, time in (places[:2] + places[-2:-1] if self.is_brief else places)
        )

    def count_in(self, cluster):
        return int(self.is_in(cluster)) if self.is_least else None
