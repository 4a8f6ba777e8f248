"""Strategies, statistics, and contractors of a user's own."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

from contractors._kernel import call_in_default_mode
from dacsp import CodacContractor, Contractor, Interval, Problem, ProblemError, Strategy, der, one_of
from dacsp.command_line.main import main

PROBLEMS = Path(__file__).parents[3] / "problems"
CONTRACTORS = [
    "basic",
    "CID",
    "CIDG",
    "zonotope",
    "vnode+basic",
    "basic+3Bbasic",
    "vnode+CIDG+3Bvnode",
    "flow+newton+basic",
]


def script(name):
    return runpy.run_path(str(PROBLEMS / f"{name}.py"))


@pytest.mark.seeds(32)
def test_no_strategy_loses_a_planted_solution(plant, seed):
    planted = plant(seed)
    strategy = Strategy(
        CONTRACTORS[seed % len(CONTRACTORS)].split("+"),
        slicing=planted.random.choice(["all", "median", "average"]),
        bisection=planted.random.choice(["largest", "special", "automatic"]),
        max_tube_diam=0.5,
        max_slices=planted.random.choice([20, 150]),
        seed=seed,
    )
    result = planted.problem.solve(strategy=strategy, time_limit=0.1)
    assert any(planted.is_in(cluster) for cluster in [*result.solutions, *result.undecided])


@pytest.mark.seeds(30)
def test_no_new_kind_of_constraint_loses_a_planted_solution(plant, seed):
    planted = plant(seed)
    planted.add_kind(seed % 6)
    result = planted.problem.solve(gap=0.2, tol=1e-2, time_limit=0.25)
    assert any(planted.is_in(cluster) for cluster in [*result.solutions, *result.undecided])


@pytest.mark.parametrize("slice_contractor", ["CID", "CIDG"])
def test_the_stronger_slice_contractors_undo_the_dependency(slice_contractor):
    names = script("quadratic_decay")

    def width(name):
        strategy = Strategy([name], slicing="all", max_tube_diam=1e-3, max_slices=500)
        found = names["problem"].contract(strategy=strategy)[names["x"](5)]
        assert Interval(0.0667, 0.1333) in found
        return found.width

    assert width(slice_contractor) < 0.1 < width("basic")


def test_tube_merge_keeps_two_solutions_apart():
    names = script("bratu")
    result = names["problem"].solve(strategy="paper-6")
    slopes = sorted((solution[der(names["x"])(0)] for solution in result.solutions), key=lambda found: found.lo)
    assert [solution.proof for solution in result.solutions] == ["unproved"] * 2
    assert all(
        s in found + Interval(-1e-12, 1e-12) for s, found in zip((0.549352728775, 10.846899019389), slopes, strict=True)
    )


def test_the_same_seed_gives_the_same_search():
    names = script("bratu")

    def run(seed):
        strategy = Strategy(
            ["vnode", "basic"], slicing="all", bisection="special", max_tube_diam=0.5, max_slices=256, seed=seed
        )
        result = names["problem"].solve(strategy=strategy)
        return result.statistics.fates, result[names["x"]].lower.tolist()

    assert run(1) == run(1)
    assert run(1)[0] != run(2)[0]


def test_statistics_add_up():
    statistics = script("bratu")["problem"].solve().statistics
    assert statistics.nodes == 1 + 2 * statistics.bisections > 2 * statistics.depth > 0
    assert statistics.slices >= 1
    flow = statistics.contractors["Flow"]
    assert flow.calls > 0 < flow.seconds
    assert statistics.contractors["Newton"].gain > 0
    assert "Newton" in repr(statistics)


def test_a_strategy_is_named_on_the_command_line(capsys):
    assert main(["solve", str(PROBLEMS / "limit_cycle.py"), "--strategy", "paper-10"]) == 0
    assert "unproved" in capsys.readouterr().out
    assert main(["solve", str(PROBLEMS / "limit_cycle.py"), "--strategy", "fastest"]) == 2
    assert "no strategy named fastest" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"contractors": ["euler"]}, "no contractor named euler"),
        ({"slicing": "some"}, "no slicing named some"),
        ({"bisection": "left"}, "no bisection named left"),
        ({"max_slices": 0}, "max_slices=0"),
        ({"max_tube_diam": math.nan}, "max_tube_diam=nan"),
        ({"contractors": ["basic"]}, "give max_tube_diam"),
    ],
)
def test_a_bad_strategy_is_named(options, words):
    with pytest.raises(ProblemError, match=words):
        Strategy(**options)


class Within(Contractor):
    def __init__(self, lo, hi):
        self.range = Interval(lo, hi)

    def contract(self, domain):
        domain[0] &= self.range


def decay(*quantities_to_constraints):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == -x, x(0).within(0, 9), *(constraint(x) for constraint in quantities_to_constraints))
    return problem, x


def test_own_contractors_compose_and_prove_nothing():
    problem, x = decay(lambda x: ((Within(0, 0.5) | Within(1, 2)) & Within(0.75, 1.5)).on(2 * x(1)))
    result = problem.solve()
    (solution,) = result.solutions
    assert Interval(0.5 * math.e + 1e-9, 0.75 * math.e - 1e-9) in solution[x(0)] in Interval(1.35, 2.05)
    assert solution.proof == "unproved"
    assert solution.inner(x(0)).is_empty
    assert "((Within | Within) & Within)" in result.statistics.contractors


def test_a_black_box_blocks_the_proof_of_an_isolated_solution():
    problem, x = decay(lambda x: x(0) == 1, lambda x: Within(0, 1).on(x(1)))
    assert [solution.proof for solution in problem.solve().solutions] == ["unproved"]
    problem.add(Within(0.5, 1).on(x(1)))
    assert problem.solve().status == "infeasible"


def test_a_contractor_in_a_strategy_sees_the_tube_and_keeps_the_proofs():
    class NotNegative(Contractor):
        def contract(self, domain):
            np.maximum(domain.tube.cells[..., 0], 0, out=domain.tube.cells[..., 0])

    result = decay()[0].solve(strategy=Strategy([NotNegative(), "automatic"]))
    assert result.solutions[0].proof == "unique"
    assert result.statistics.contractors["NotNegative"].calls > 0


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        (lambda domain: domain.reals.__iadd__(100).all() and None, ProblemError, "Faulty enlarged"),
        (lambda domain: domain.reals.fill(np.nan), ProblemError, "Faulty returned NaN"),
        (lambda domain: domain, ProblemError, "Faulty returned a value"),
        (lambda domain: 1 // 0, ZeroDivisionError, "zero"),
    ],
)
def test_a_faulty_contractor_is_named_also_inside_another(change, error, words):
    class Faulty(Contractor):
        def contract(self, domain):
            return change(domain)

    problem, _ = decay(lambda x: (Within(0, 5) | Faulty()).on(x(0)))
    with pytest.raises(error, match=words):
        problem.solve()


def test_a_black_box_is_no_alternative():
    with pytest.raises(ProblemError, match=r"join contractors with \|"):
        one_of(Within(0, 1).on(1))


def test_codac_contractors_plug_in():
    codac = call_in_default_mode(lambda: pytest.importorskip("codac"))
    v = codac.VectorVar(2)
    circle = CodacContractor(
        codac.CtcInverse(codac.AnalyticFunction([v], codac.sqr(v[0]) + codac.sqr(v[1])), codac.Interval(1))
    )
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == x, circle.on(x(0), x(1)))
    result = problem.solve()
    assert [solution.proof for solution in result.solutions] == ["unproved"] * 2
    for sign, solution in zip((-1, 1), result.solutions, strict=True):
        assert sign / math.hypot(1, math.e) in solution[x(0)] + Interval(-1e-15, 1e-15)
        assert solution[x(0)].width < 1e-8
    problem.add(circle.on(x(0)))
    with pytest.raises(ProblemError, match="takes 2 quantities, not 1"):
        problem.solve()
