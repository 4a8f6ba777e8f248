"""What cannot be decided ends soon, keeps every solution, and says why."""

import signal
import threading

import mpmath as mp
import numpy as np
import pytest

from dacsp import Problem, cos, der, exp, pi, sin
from dacsp.search.clusters import components


def single(end, constraints):
    problem = Problem(time=(0, end))
    x = problem.trajectory("x")
    problem.add(constraints(x, problem.time))
    return problem, x


@pytest.mark.parametrize(
    ("end", "constraints", "words"),
    [
        (2, lambda x, t: [der(x) == x**2, x(0) == 1], "past t = 1: x may blow up"),
        (100, lambda x, t: [der(x) == -1e9 * (x - cos(t)), x(0) == 0], "stiff"),
        (2, lambda x, t: [der(x) == -1 / x, x(0) == 1], "past t = 0.5"),
        (1, lambda x, t: [der(x) == -sin(x)], "nothing bounds x(0)"),
        (2 * pi, lambda x, t: [der(x, 2) == -x, x(0) == 0, x(2 * pi) == 0, der(x)(0).within(-1, 1)], "not be isolated"),
    ],
)
def test_the_message_names_the_cause(end, constraints, words):
    result = single(end, constraints)[0].solve()
    assert (result.status, result.solutions) == ("partial", [])
    assert words in result.message


def test_what_comes_before_a_blow_up_is_tight(assert_encloses):
    problem, x = single(2, lambda x, t: [der(x) == x**2, x(0) == 1])
    assert_encloses(problem.solve()[x(0.75)], 4)


def test_a_bound_turns_a_blow_up_into_a_proof():
    problem, _ = single(2, lambda x, t: [der(x) == x**2, x(0) == 1, x <= 1000])
    assert problem.solve().status == "infeasible"


def test_a_curve_of_singular_solutions_is_kept_whole():
    problem = Problem()
    x, y = problem.variable("x", (-1, 1)), problem.variable("y", (-1, 1))
    problem.add(x + y == 0, 2 * x + 2 * y == 0)
    (part,) = problem.solve().undecided
    assert (part[x].lo, part[x].hi, part.proof) == (-1, 1, "unproved")


def test_endless_roots_leave_the_tail_undecided():
    problem = Problem()
    x = problem.variable("x", (0.5, float("inf")))
    problem.add(sin(8 * x) == 0)
    result = problem.solve()
    (tail,) = result.undecided
    assert tail[x].hi == float("inf")
    assert len(result.solutions) == int(tail[x].lo * 8 / mp.pi - 1e-9) - 1


def bratu():
    return single(1, lambda x, t: [der(x, 2) == -exp(x), x(0) == 0, x(1) == 0, der(x)(0).within(-20, 20)])


def test_ctrl_c_returns_what_is_known():
    problem, x = bratu()
    handler = signal.getsignal(signal.SIGINT)
    result = problem.solve(progress=lambda done: signal.raise_signal(signal.SIGINT) if done.nodes == 1 else None)
    assert result.status == "partial"
    assert "Ctrl-C" in result.message
    for slope in (0.549352728775271, 10.84689901938945):
        assert slope in result[der(x)(0)]
    assert signal.getsignal(signal.SIGINT) is handler


def test_no_time_at_all():
    problem, x = bratu()
    result = problem.solve(time_limit=0)
    assert "time limit" in result.message
    assert 4.0914672461 in result[x(0.5)]


def test_solving_in_a_thread():
    results = []
    thread = threading.Thread(target=lambda: results.append(bratu()[0].solve()))
    thread.start()
    thread.join()
    assert len(results[0].solutions) == 2


@pytest.mark.seeds(10)
def test_components_agree_with_scipy(seed):
    from scipy.sparse.csgraph import connected_components

    corners = np.random.default_rng(seed).integers(0, 40, (200, 2)).astype(float)
    labels = components(np.stack([corners, corners + 2], axis=-1))
    _, expected = connected_components((np.abs(corners[:, None] - corners) <= 2).all(axis=-1))
    assert ((labels[:, None] == labels) == (expected[:, None] == expected)).all()
