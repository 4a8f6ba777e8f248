"""A small search of each kind, with many branches and a known answer. Each gives a question and a check of it."""

import math
from functools import partial

from dacsp import Problem, Strategy, cos, der, one_of, sin
from dacsp.results.verdict import Verdict


def _holds(interval, value, slack=1e-9):
    return interval.lo - slack <= value <= interval.hi + slack


def _check_roots(unknown, roots, result):
    assert result.status == "solved" and [each.proof for each in result.solutions] == ["unique"] * len(roots)
    assert all(_holds(each[unknown], root) for each, root in zip(result.solutions, roots, strict=True))


def waves(count, *extra):
    """The roots of sin are the multiples of pi."""
    problem = Problem()
    x = problem.variable("x", (1, math.pi * count + 1))
    problem.add(sin(x) == 0, *(make(x) for make in extra))
    return problem, x, [math.pi * k for k in range(1, count + 1)]


def roots(count=24):
    problem, x, found = waves(count)
    return problem.solve, partial(_check_roots, x, found)


def boundary():
    """x = sin(w t) / w returns to zero at 1 if w is a multiple of pi."""
    problem = Problem(time=(0, 1))
    x, w = problem.trajectory("x"), problem.variable("w", (1, 17))
    problem.add(der(x, 2) == -(w**2) * x, x(0) == 0, der(x)(0) == 1, x(1) == 0)
    return problem.solve, partial(_check_roots, w, [math.pi * k for k in range(1, 6)])


def doubts():
    """Both roots are double."""
    problem = Problem()
    x = problem.variable("x", (-3, 4))
    problem.add(x**4 - 4 * x**2 + 4 == 0)

    def check(result):
        assert result.status == "solved" and [each.proof for each in result.solutions] == ["unproved"] * 2
        assert all(_holds(each[x], sign * math.sqrt(2)) for each, sign in zip(result.solutions, (-1, 1), strict=True))

    return partial(problem.solve, tol=1e-4), check


def continuum():
    """x(1) = a / (1 + a) must have sin(30 x(1)) >= 1 / 2, which leaves four bands."""
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == -(x**2), x(0).within(0, 3), sin(30 * x(1)) >= 0.5)

    def check(result):
        assert result.status == "solved" and len(result.solutions) == 4
        for k, band in enumerate(result.solutions):
            assert all(_holds(band[x(1)], (2 * k + end) * math.pi / 30) for end in (1 / 6, 5 / 6))
            assert band.proof != "unproved" and band[x(1)].width < 0.075

    return problem.solve, check


def ellipse():
    """Its witnesses come from several leaves. The extremes of x and y are at 2 / sqrt(3)."""
    problem = Problem()
    x, y = problem.variable("x", (-3, 3)), problem.variable("y", (-3, 3))
    problem.add(x**2 + x * y + y**2 <= 1)

    def check(result):
        (disc,), far = result.solutions, 2 / math.sqrt(3)
        assert result.status == "solved" and disc.proof == "exists"
        assert all(_holds(disc[z], -far) and _holds(disc[z], far) and disc[z].width < 2.03 * far for z in (x, y))

    return problem.solve, check


def signals():
    problem = Problem(time=(0, 1))
    x, u = problem.trajectory("x"), problem.input("u", (-0.125, 0.125))
    problem.add(der(x) == u - x, x(0).within(-4, 4), x(1) ** 2 >= 1)

    def check(result):
        far = 4 / math.e + (1 - 1 / math.e) / 8
        assert result.status == "solved" and len(result.solutions) == 2
        for sign, part in zip((-1, 1), result.solutions, strict=True):
            assert _holds(part[x(1)], sign) and _holds(part[x(1)], sign * far) and part[x(1)].width < 0.7

    return partial(problem.solve, gap=0.1), check


def cases():
    problem = Problem()
    x = problem.variable("x", (1, 30))
    problem.add(one_of(sin(x) == 0, cos(x) == 0))
    return problem.solve, partial(_check_roots, x, [math.pi * k / 2 for k in range(1, 20)])


def paper():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == -x, x(0).within(0, 1))

    def check(result):
        assert result.status == "solved" and _holds(result[x(1)], 0) and _holds(result[x(1)], 1 / math.e)

    strategy = Strategy("basic", slicing="all", bisection="special", max_tube_diam=0.08, max_slices=64)
    return partial(problem.solve, strategy=strategy), check


def _zero(x, y):
    """Its enclosure shows that only on small boxes."""
    return sin(x) * cos(y) + cos(x) * sin(y) - sin(x + y)


def claim(margin=0.25):
    problem = Problem()
    x, y = problem.variable("x", (0, 2)), problem.variable("y", (0, 2))

    def check(verdict):
        assert verdict.status == "holds"

    return partial(problem.verify, _zero(x, y) <= margin), check


def false_claim():
    problem = Problem()
    x = problem.variable("x", (0, 60))

    def check(verdict):
        assert verdict.status == "violated" and _holds(verdict.counterexample[x], 47, 0.01)

    return partial(problem.verify, 1 / (1 + 10**4 * (x - 47) ** 2) + sin(x) ** 2 + cos(x) ** 2 <= 1.5), check


def optimum():
    problem = Problem()
    x, y = problem.variable("x", (0, 3)), problem.variable("y", (0, 3))

    def check(result):
        assert result.status == "solved" and _holds(result.optimum, 0, 0) and result.optimum.width < 0.02
        assert _holds(result[x], 1, 0) and _holds(result[y], 2, 0) and result[x].width < 1

    return partial(problem.minimize, _zero(x, y) + (x - 1) ** 2 + (y - 2) ** 2, tol=0.01), check


SEARCHES = [roots, boundary, doubts, continuum, ellipse, signals, cases, paper, claim, false_claim, optimum]


def every_bit(answer):
    """Of what was found, and of the tree that led there."""
    if isinstance(answer, Verdict):
        clusters, facts = filter(None, [answer.counterexample]), [answer.time]
    else:
        tree = answer.statistics
        clusters, facts = [*answer.solutions, *answer.undecided], [tree.parents, tree.fates, answer.optimum]
    for cluster in clusters:
        domains = [*cluster._enclosures._pieces.domains, *cluster._enclosures._witnesses.domains]
        facts += [cluster.proof, cluster.gap, *(each.reals.tobytes() + each.tube.cells.tobytes() for each in domains)]
    return [answer.status, answer.message, *facts]
