"""A random field, plus the forcing that makes a chosen trajectory solve it, and conditions that it meets."""

from fractions import Fraction

import numpy as np

import dacsp
from dacsp import Problem, der, integral, one_of
from tests.planted.draws import SYMBOLIC, TERMS, Drawn, Wave, holds


class Planted(Drawn):
    stretch, damping = 1, 0  # of the span; towards the planted solution

    def __init__(self, seed, most_states=3):
        super().__init__(seed)
        pick = self.random
        self.start = self.draw(-1, 1)
        self.end = self.start + self.draw(0.25, 1.5) * self.stretch
        self.problem = problem = Problem(time=(self.start, self.end))
        self.waves = [Wave(self.draw) for _ in range(pick.randint(1, most_states))]
        self.states = [problem.trajectory(f"x{i}", pick.choice([None, None, (-2, 2)])) for i in range(len(self.waves))]
        self.gain, self.factor = self.draw(0.5, 1.5), None
        if pick.random() < 0.3:
            self.factor = problem.variable("k", self.around(self.gain))
        self._add_dynamics()
        self._add_conditions()

    def instant(self):
        return self.start + (self.end - self.start) * self.random.choice([0, 0, 1, 1, self.draw(0, 1)])

    def _add_dynamics(self):
        t, pick = self.problem.time, self.random
        path = [wave.value(t, SYMBOLIC) for wave in self.waves]
        for index, (x, wave) in enumerate(zip(self.states, self.waves, strict=True)):
            rate = wave.slope(t, SYMBOLIC)
            if self.damping:
                rate = rate - self.damping * (x - path[index])
            for _ in range(2):
                term, weight = pick.choice(TERMS), self.draw(-1, 1)
                i, j = pick.randrange(len(path)), pick.randrange(len(path))
                own = term(self.states[i], self.states[j]) * (self.gain if self.factor is None else self.factor)
                rate = rate + weight * (own - self.gain * term(path[i], path[j]))
            mass = pick.choice([1, 1, 2 + dacsp.cos(self.states[index - 1])])
            self.problem.add(mass * der(x) == mass * rate)

    def _add_conditions(self):
        problem, pick, anchor = self.problem, self.random, self.instant()
        for x, wave in zip(self.states, self.waves, strict=True):
            exact = wave.value(anchor, SYMBOLIC)
            if pick.random() < 0.4:
                problem.add(x(anchor) == exact)
                continue
            problem.add(x(anchor).within(*self.around(exact)))
            a, b, kind = self.instant(), self.instant(), pick.randrange(6)
            if kind == 0:
                problem.add(x(a) == wave.value(a, SYMBOLIC))
            elif kind == 1:
                problem.add(x(a) ** 2 + x(b) == wave.value(a, SYMBOLIC) ** 2 + wave.value(b, SYMBOLIC))
            elif kind == 2:
                problem.add(integral(x - wave.value(problem.time, SYMBOLIC))(self.end) == 0)
            elif kind == 3:
                problem.add((x <= wave.value(problem.time, SYMBOLIC) + self.draw(0, 0.2)).during(min(a, b), max(a, b)))
            elif kind == 4:
                problem.add(der(x)(a).within(*self.around(wave.slope(a, SYMBOLIC))))

    def add_kind(self, kind):
        """An unknown instant, a choice, an exclusion, an input, a delay or a memory, which the solution satisfies."""
        problem, x, t = self.problem, self.states[0], self.problem.time
        a, b, lag = self.instant(), self.instant(), (self.end - self.start) * self.draw(0.1, 0.6)

        def path(time):
            return self.waves[0].value(time, SYMBOLIC)

        if kind == 0:
            when = problem.variable("when", (max(a - lag, self.start), min(a + lag, self.end)))
            problem.add(x(when) == path(a) if self.random.random() < 0.5 else x(when).within(*self.around(path(a))))
        elif kind == 1:
            true = self.random.choice([x(a) == path(a), x(a).within(*self.around(path(a))), x <= path(t) + 1])
            problem.add(one_of(x(b) >= path(b) + self.draw(0.1, 1), true, [x(a) <= self.draw(-2, 2), x(b) >= 0]))
        elif kind == 2:
            problem.add((x - path(t)).outside(self.draw(0, 0.2), 1).during(min(a, b), max(a, b)))
        else:
            y = problem.trajectory("y")
            if kind == 3:
                term = problem.input("u", (-2, 2)) - path(t)
            elif kind == 4:
                lag = self.random.choice([lag, problem.variable("lag", (lag / 2, lag))]), lag
                term = x(t - lag[0]) - path(t - lag[1])
                problem.add((der(y) == 0).during(self.start, self.start + lag[1]))
            else:
                term = integral(lambda s: dacsp.sin(t * s) * (x(s) - path(s)))
            rate = der(y) == term + dacsp.sin(y)
            problem.add(rate.during(self.start + lag[1], self.end) if kind == 4 else rate, y(self.start) == 0)
            problem.add(y(self.end).within(-self.draw(0, 0.1), self.draw(0, 0.1)))

    def truth(self, index, time):
        return self.waves[index].truth(time)

    def probe(self):
        index, time = self.random.randrange(len(self.states)), self.instant()
        return self.states[index](time), self.waves[index].value(time, SYMBOLIC), self.truth(index, time)

    def is_in(self, solution):
        """Whether a cluster holds the planted solution, at instants and on the slices of its tubes."""
        if self.factor is not None and self.gain not in solution[self.factor]:
            return False
        times = self.start, self.end, self.start + (self.end - self.start) * Fraction(3, 7)
        for index, x in enumerate(self.states):
            for time in [times[index % 3]] if self.is_brief and index else times:
                found = solution[x(time)]
                if not holds(found.lo, found.hi, self.truth(index, time)):
                    return False
            if self.is_brief:
                continue
            tube = solution[x].resample(5)
            for a, b, lo, hi in zip(tube.times[:-1], tube.times[1:], tube.lower, tube.upper, strict=True):
                if not all(holds(lo, hi, self.truth(index, time)) for time in np.linspace(a, b, 4)):
                    return False
        return True

    def is_in_domain(self, analysis, domain):
        """The same for a domain, at all its gates and inside its slices."""
        if domain.is_empty or (self.factor is not None and not domain.reals[0, 0] <= self.gain <= domain.reals[0, 1]):
            return False
        exact = {
            position: instant.payload for position, instant in zip(domain.positions, analysis.instants, strict=False)
        }
        times = [Fraction(exact.get(position, lo)) for position, lo in enumerate(domain.tube.instants[:, 0])]
        samples = [(2 * position, time) for position, time in enumerate(times)]
        samples += [
            (2 * k + 1, times[k] + (times[k + 1] - times[k]) * j / 4) for k in range(len(times) - 1) for j in range(5)
        ]
        return all(
            holds(*domain.tube.cells[cell, index], self.truth(index, time))
            for cell, time in samples
            for index in range(len(self.states))
        )
