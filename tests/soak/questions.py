"""Each function asks one question of a planted problem, checks the answer, and names the outcome.

`ask(method, ...)` calls a method of the problem under the case's strategy, limit and floating-point mode.
"""

from fractions import Fraction

import mpmath as mp
import numpy as np

from dacsp import ProblemError
from tests.planted.draws import DIGITS, PRECISE, holds

IDLE = "idle"  # stopped before anything was narrowed or decided, which tests too little to count


class Unsound(AssertionError):
    """A lost solution or a false proof."""


def require(condition, fault):
    if not condition:
        raise Unsound(fault)


def _clusters(result):
    return [*result.solutions, *result.undecided]


def _outcome(result):
    proofs = {cluster.proof for cluster in result.solutions}
    if proved := proofs - {"unproved"}:
        return min(proved)
    # The flow's gain is measured on its starts, which it seldom narrows.
    has_gained = any(tally.gain > 0 or "Flow" in name for name, tally in result.statistics.contractors.items())
    return "infeasible" if result.status == "infeasible" else "enclosed" if has_gained else IDLE


def _accuracy(planted):
    return {"tol": planted.random.choice([1e-2, 1e-9, 1e-9, 0]), "gap": planted.random.choice([0.01, 0.2])}


def solve(planted, ask):
    result = ask("solve", **_accuracy(planted))
    require(planted.are_all_in(_clusters(result)), "a planted solution was lost")
    quantity, _, truth = planted.probe()
    for cluster in result.solutions:
        if cluster.proof != "unproved" and (count := planted.count_in(cluster)) is not None:
            require(count > 0, f"a cluster without a solution is called {cluster.proof}")
            # A hull is rounded to doubles, so it can hold a second solution that the proved box does not. That one
            # must then be in another cluster.
            others = [other for other in _clusters(result) if other is not cluster]
            is_shared = count > 1 and cluster.proof == "unique" and not any(map(planted.count_in, others))
            require(not is_shared, "a cluster with several solutions is called unique")
        if planted.is_least and not (inner := cluster.inner(quantity)).is_empty:
            require(holds(-mp.inf, inner.lo, truth), "an inner bound is below every solution")
    return _outcome(result)


def contract(planted, ask):
    result = ask("contract")
    require(planted.are_all_in(result.undecided), "a planted solution was lost")
    return _outcome(result)


def refute(planted, ask):
    """With one more constraint, there is no solution, by a margin that may be far below an ulp."""
    quantity, value, _ = planted.probe()
    planted.problem.add(quantity < value if planted.random.random() < 0.2 else quantity <= value - planted.margin())
    result = ask("solve", **_accuracy(planted))
    require(all(cluster.proof == "unproved" for cluster in _clusters(result)), "a solution is proved, but none exists")
    return _outcome(result)


def verify(planted, ask):
    (quantity, value, _), pick = planted.probe(), planted.random
    if planted.is_least and pick.random() < 0.5:
        verdict = ask("verify", pick.choice([quantity >= value, quantity > value - planted.margin()]))
        require(verdict.status in ("holds", "unknown"), f"a true claim is called {verdict.status}")
    else:
        margin = planted.margin()
        verdict = ask("verify", pick.choice([quantity > value, quantity >= value + margin, quantity <= value - margin]))
        require(verdict.status in ("violated", "unknown"), f"a false claim is called {verdict.status}")
    if verdict.status == "violated":
        require(planted.count_in(verdict.counterexample) != 0, "a counterexample holds no solution")
    return verdict.status


def optimise(planted, ask):
    (objective, value, least), pick = planted.probe(), planted.random
    if not planted.is_least or pick.random() < 0.3:
        miss, floor = objective - value, planted.draw(-1, 1)
        with mp.workdps(DIGITS):
            objective, least = pick.choice([miss**2, abs(miss)]) + floor, PRECISE.number(floor)
    is_maximum = pick.random() < 0.5
    result = ask(*(("maximize", -objective) if is_maximum else ("minimize", objective)), **_accuracy(planted))
    optimum = -result.optimum if is_maximum else result.optimum
    require(holds(optimum.lo, optimum.hi, least), "the optimum is outside its enclosure")
    require(any(map(planted.is_in, _clusters(result))), "an optimiser was lost")
    return _outcome(result)


def reach(known, method):
    """A linear DAE's bounds hold each corner's trajectory, and a set around a point of one is not avoided."""
    pick, g = known.random, known.direction()
    steps, end = int(pick.integers(1, 4)), Fraction(int(pick.integers(1, 20)), 10)
    try:
        reached = known.system(method).reach(known.star, end, steps)
    except ProblemError as error:
        if method == "sparse" and "floating point cannot tell the rank" in str(error):
            return IDLE  # the sparse path may refuse a badly scaled pencil
        raise
    step = int(pick.integers(1, steps + 1))
    with mp.workdps(DIGITS):
        time = PRECISE.number(end * step / steps) * (1 if method == "sparse" else pick.choice([1, 0.7]))
    values = known.values(g, time)
    lower, upper = (bounds[step] for bounds in reached.bounds(g))
    size = float(max(map(abs, values))) + 1
    if method == "sparse":
        require(np.allclose([lower, upper], [float(min(values)), float(max(values))], 0, 1e-5 * size), "far off")
        return "estimated"
    if abs(time - float(reached.times[step])) < 1e-9:
        require(all(holds(lower - 1e-40, upper + 1e-40, value) for value in values), "a corner was lost")
    verdict = reached.avoids(g, float(min(values)) + size * 10.0 ** -pick.integers(3, 16))
    require(verdict.status != "holds", "a set that is reached is called avoided")
    return "enclosed" if verdict.status == "unknown" else verdict.status
