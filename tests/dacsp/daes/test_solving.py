"""Implicit and differential-algebraic systems, against closed forms and SciPy."""

import runpy
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from contractors.arithmetic.boxes import entire, points
from contractors.expressions.algebra import ONE
from contractors.expressions.tape import compile_tape
from dacsp import Interval, Problem, asin, cos, der, exp, integral, log, one_of, pi, sin, sqrt
from dacsp.analysis.blocks import solve_loosely

PROBLEMS = Path(__file__).parents[3] / "problems" / "daes"
PROOFS = {"three_branches": ["unique"] * 3}

# The constraints on x and y over [0, 1], and y(1) of each solution.
PAIRS = {
    "two branches": (lambda x, y, t: [der(x) == 1, y**2 == x, x(0) == 3], [-2, 2]),
    "no closed form": (lambda x, y, t: [der(x) == y, y**3 + y == x**3 + x, x(0) == 1], [lambda: mp.e]),
    "given at the end": (lambda x, y, t: [der(x) == x, exp(y) == x, y(0.5) == 2], [2.5]),
    "boundary problem": (
        lambda x, y, t: [der(x) == y, y**3 + y == x**3 + x, x(0).within(-3, 3), x(0) * y(1) == 1],
        [lambda: -mp.exp(0.5), lambda: mp.exp(0.5)],
    ),
    "squared derivative": (lambda x, y, t: [der(y) ** 2 == 4 * y, y(0) == 4, x == y], [1, 9]),
    "second derivative in a function": (
        lambda x, y, t: [exp(der(y, 2)) == 1 + t, y(0) == 0, der(y)(0) == 0, x == t],
        [lambda: 2 * mp.log(2) - 1.25],
    ),
    "index 2": (lambda x, y, t: [der(x) == y, x == sin(t)], [lambda: mp.cos(1)]),
    "index 2, nonlinear": (lambda x, y, t: [der(x) == y**3 + y, x == t + t**2 / 2], [1]),
    "index 5": (lambda x, y, t: [der(x, 4) == y, x**3 + x == sin(t) ** 3 + sin(t)], [lambda: mp.sin(1)]),
    "derivatives that cancel": (
        lambda x, y, t: [der(x) + der(y) + y == 1, x + y == sin(t)],
        [lambda: 1 - mp.cos(1)],
    ),
    "a cancellation that varies": (
        lambda x, y, t: [der(x) + t * der(y) == exp(t), x + t * y == sin(t)],
        [lambda: mp.cos(1) - mp.e],
    ),
    "coupled roots": (lambda x, y, t: [x**2 + y**2 == 4 + t, x * y == 1 + t, x >= y], [-2, 1]),
    "a root and a logarithm": (lambda x, y, t: [der(x) == 3, sqrt(x) + log(y) == 2, x(0) == 1], [1]),
    "an integral": (lambda x, y, t: [log(y) == integral(1 / y), x == t], [2]),
    "a path constraint picks the branch": (lambda x, y, t: [der(x) == 1, y**2 == x, x(0) == 3, y <= t], [-2]),
    "a switch": (
        lambda x, y, t: [(der(x) == 2).during(0, 0.5), (der(x) == 14).during(0.5, 1), y**3 + y == x, x(0) == 2],
        [2],
    ),
    "a constraint that begins": (
        lambda x, y, t: [(der(y) == 0).during(0, 0.5), (y**3 + y == x).during(0.5, 1), x == 16 * t - 6],
        [2],
    ),
    "a delay": (
        lambda x, y, t: [(x == 2).during(0, 0.5), (der(x) == 16 * y(t - 0.5)).during(0.5, 1), y**3 + y == x],
        [2],
    ),
    "a choice": (lambda x, y, t: [der(x) == 7, x(0) == 1, one_of(y**3 == x, y**3 == -x)], [-2, 2]),
}


def assert_solutions(problem, probe, values, assert_encloses, width=1e-11):
    result = problem.solve(time_limit=60)
    assert result.status == "solved"
    assert [solution.proof for solution in result.solutions] == ["unique"] * len(values)
    for found, value in zip(sorted((s[probe] for s in result.solutions), key=lambda v: v.lo), values, strict=True):
        assert_encloses(found, value, width)


def swing(time, start=Fraction(3, 5)):
    """The pendulum's x, after it was let go at x == start."""
    m = mp.sin(mp.asin(mp.mpf(start.numerator) / start.denominator) / 2) ** 2
    return mp.sin(2 * mp.asin(mp.sqrt(m) * mp.ellipfun("sn", mp.ellipk(m) - time, m=m).real))


@pytest.mark.parametrize("name", PAIRS)
def test_two_trajectories(name, state, assert_encloses):
    constraints, ends = PAIRS[name]
    problem, t, x, y = state("x y")
    problem.add(constraints(x, y, t))
    assert_solutions(problem, y(1), ends, assert_encloses)


@pytest.mark.parametrize(
    "start",
    [
        lambda x, y: [x(0) == Fraction(3, 5), y(0) <= 0, der(x)(0) == 0],
        lambda x, y: [x(0) == Fraction(3, 5), y(0) == Fraction(-4, 5), der(x)(0) == 0, der(y)(0) == 0],
        lambda x, y: [x(0) == sin(asin(Fraction(3, 5))), y(0) == -cos(asin(Fraction(3, 5))), der(y)(0) == 0],
        lambda x, y: [x(0) == Fraction(3, 5), y(0) == -sqrt(Fraction(16, 25)), der(y)(0) == 0],
    ],
)
def test_pendulum_from_any_consistent_start(start, rod, assert_encloses):
    problem, x, y, _ = rod(5)
    problem.add(start(x, y))
    assert_solutions(problem, x(5), [lambda: swing(5)], assert_encloses)


def test_pendulum_above_and_below_its_pivot(rod):
    problem, x, y, _ = rod(1)
    problem.add(x(0) == 0.6, der(x)(0) == 0)
    found = [(s.proof, round(s[y(0)].lo, 9)) for s in problem.solve().solutions]
    assert found == [("unique", -0.8), ("unique", 0.8)]


def test_pendulum_at_an_unknown_instant(rod, assert_encloses):
    problem, x, y, _ = rod(3)
    instant = problem.variable("instant", (0, 3))
    problem.add(x(0) == 0.6, y(0) <= 0, der(x)(0) == 0, x(instant) == 0)
    assert_solutions(problem, instant, [lambda: mp.ellipk(mp.mpf("0.1"))], assert_encloses)


def test_pendulum_with_unknown_gravity(state, assert_encloses):
    problem, _, x, y, pull = state("x y pull")
    gravity = problem.variable("gravity", (2, 3))
    problem.add(der(x, 2) == -pull * x, der(y, 2) == -pull * y - gravity, sqrt(x**2 + y**2) == 1)
    problem.add(x(0) == 0.6, y(0) <= 0, der(x)(0) == 0, x(1) == 0)
    assert_solutions(problem, gravity, [lambda: mp.ellipk(mp.mpf("0.1")) ** 2], assert_encloses)


@pytest.mark.parametrize("by_angle", [False, True])
def test_pendulum_from_a_range_of_starts(by_angle, rod):
    problem, x, y, _ = rod(2)
    if by_angle:
        angle = problem.variable("angle", (pi / 6, asin(Fraction(3, 5))))
        problem.add(x(0) == sin(angle), y(0) == -cos(angle), der(x)(0) == 0, der(y)(0) == 0)
    else:
        problem.add(x(0).within(0.5, 0.6), y(0) <= 0, der(x)(0) == 0)
    result = problem.solve()
    ends = [float(swing(2, Fraction(k, 100))) for k in range(50, 61)]
    assert [solution.proof for solution in result.solutions] == ["exists" if by_angle else "unique"]
    assert min(ends) - 0.002 < result[x(2)].lo <= min(ends) <= max(ends) <= result[x(2)].hi < max(ends) + 0.002


def test_two_branches_in_one_continuum_are_not_called_unique(state):
    problem, _, x, y = state("x y")
    k = problem.variable("k", (-0.5, 0.5))
    problem.add(der(x) == -x, x(0) == 1, y**3 - y == k, y(0).within(-2, 2))
    assert "unique" not in [solution.proof for solution in problem.solve(gap=0.1, time_limit=1).solutions]


def test_an_input_drives_an_algebraic_state(state):
    problem, _, x, y = state("x y")
    problem.add(der(x) == problem.input("u", (0, 8)), y**3 + y == x, x(0) == 2)
    (solution,) = problem.solve().solutions
    assert solution.proof == "exists"
    assert 0.98 < solution[y(1)].lo <= 1 < 2 <= solution[y(1)].hi < 2.02


@pytest.mark.parametrize("is_first", [False, True])
def test_redundant_equations_keep_the_proof(is_first, state, assert_encloses):
    problem, _, x, y, u, v, pull = state("x y u v pull", 3)
    needed = [der(x) == u, der(y) == v, der(u) == -pull * x, der(v) == -pull * y - 1, x**2 + y**2 == 1]
    extra = [(u**2 + v**2) / 2 + y == Fraction(-4, 5), x * u + y * v == 0, 3 * x**2 == 3 - 3 * y**2]
    problem.add([extra, needed] if is_first else [needed, extra])
    problem.add(x(0) == Fraction(3, 5), y(0) == Fraction(-4, 5), u(0) == 0, v(0) == 0)
    assert_solutions(problem, x(3), [lambda: swing(3)], assert_encloses)


@pytest.mark.parametrize(
    "extra",
    [
        lambda x, y, t: (der(x) ** 2 + der(y) ** 2) / 2 + y == -0.7,
        lambda x, y, t: (der(x) ** 2 + der(y) ** 2) / 2 + y == -0.8 + t / 10**6,
        lambda x, y, t: x**2 + y**2 == 1 + t**2 / 10**6,
    ],
)
def test_an_equation_that_only_looks_redundant_refutes(extra, rod):
    problem, x, y, _ = rod(1)
    problem.add(x(0) == 0.6, y(0) <= 0, der(x)(0) == 0, extra(x, y, problem.time))
    assert problem.solve().status == "infeasible"


def test_a_chain_agrees_with_its_angles(state):
    """Six links are too many for Cramer's rule, in both sets of coordinates."""
    links = 6
    weights = links - np.maximum.outer(np.arange(links), np.arange(links))

    def field(_, s):
        apart = np.subtract.outer(s[:links], s[:links])
        forces = -(weights * np.sin(apart)) @ s[links:] ** 2 - weights.diagonal() * np.sin(s[:links])
        return [*s[links:], *np.linalg.solve(weights * np.cos(apart), forces)]

    start = [np.arcsin(0.6)] * links + [0] * links
    expected = np.sin(solve_ivp(field, (0, 0.5), start, "DOP853", rtol=1e-13, atol=1e-14).y[:links, -1]).sum()

    problem, _, *unknowns = state(" ".join(f"{name}{i}" for name in "xyf" for i in range(links)), 0.5)
    xs, ys, pulls = (unknowns[k * links : (k + 1) * links] for k in range(3))
    dxs, dys = ([b - a for a, b in pairwise([0, *own])] for own in (xs, ys))
    for own, spans, weight in ((xs, dxs, 0), (ys, dys, 1)):
        forces = [*(pull * span for pull, span in zip(pulls, spans, strict=True)), 0]
        problem.add([der(q, 2) == forces[i + 1] - forces[i] - weight for i, q in enumerate(own)])
    for dx, dy in zip(dxs, dys, strict=True):
        problem.add(dx**2 + dy**2 == 1, dx(0) == 0.6, dy(0) <= 0, der(dx)(0) == 0)
    (solution,) = problem.solve().solutions
    assert solution.proof == "unique"
    assert (solution[xs[-1](0.5)].lo, solution[xs[-1](0.5)].hi) == pytest.approx((expected, expected), abs=1e-11)


def test_a_large_mass_matrix_that_varies(state, assert_encloses):
    problem, t, *xs = state(" ".join(f"x{i}" for i in range(10)))
    for i, x in enumerate(xs):
        row = [12 * (i == j) + cos(x - other) for j, other in enumerate(xs)]
        problem.add(sum(m * (der(other) - j * t) for j, (m, other) in enumerate(zip(row, xs, strict=True))) == 0)
    problem.add([x(0) == 0 for x in xs])
    assert_solutions(problem, xs[-1](1), [4.5], assert_encloses, 1e-9)


@pytest.mark.parametrize("time", [0, 0.4, pi / 4, pi / 2])
def test_a_large_block_in_which_every_entry_passes_through_zero(time, assert_encloses):
    """The matrix is made of rotations, so it is regular at all times."""
    t, *xs = map(Problem().variable, "tabcdef")
    turns = [[cos(t), sin(t)], [-sin(t), cos(t)]]
    rows = [[turns[i % 2][j % 2] * (3 if i // 2 == j // 2 else sin(t + i // 2)) for j in range(6)] for i in range(6)]
    system = [dict(zip(xs, row, strict=True)) | {ONE: -sum(k * m for k, m in enumerate(row))} for row in rows]
    values, _ = solve_loosely(system, xs)
    found, _ = compile_tape([values[x] for x in xs], [t]).evaluate(entire(0), points([[float(time)]]))
    for k, bounds in enumerate(found[0]):
        assert_encloses(Interval(*bounds), k, 1e-9)


@pytest.mark.parametrize("script", sorted(PROBLEMS.glob("*.py")), ids=lambda path: path.stem)
def test_script_is_solved_with_proof(script):
    result = runpy.run_path(str(script))["problem"].solve()
    assert result.status == "solved"
    assert [solution.proof for solution in result.solutions] == PROOFS.get(script.stem, ["unique"])
