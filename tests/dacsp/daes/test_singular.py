"""Folds, crossings and singular Jacobians lose no solution and prove none. Mistakes are named."""

from fractions import Fraction

import pytest

from dacsp import Interval, ProblemError, Strategy, der, sin, sqrt

STRATEGIES = [
    None,
    *(Strategy(name, max_tube_diam=10, slicing="all", max_slices=8) for name in ("single-phase", "two-phase", "CIDG")),
]


@pytest.mark.parametrize("strategy", STRATEGIES, ids=lambda strategy: strategy and strategy.contractors[0])
@pytest.mark.parametrize(
    ("constraints", "ends"),
    [
        pytest.param(lambda x, y, t: [x == t, y**3 == x], [1], id="infinite slope"),
        pytest.param(lambda x, y, t: [x == t, y**2 == x**2, y(-1) == 1], [-1, 1], id="branches cross"),
        pytest.param(lambda x, y, t: [der(x) == 4 * t**3, x(-1) == 1, y**2 == x], [-1, 1], id="branches touch"),
        pytest.param(lambda x, y, t: [der(x) == -y, y**2 == x, y(-1) == 0.5], [-0.5, 0], id="at rest on a fold"),
        pytest.param(lambda x, y, t: [x**3 == t, y**3 + y == 2 * x**3, y(0) == 0], [1], id="after an infinite slope"),
        pytest.param(lambda x, y, t: [x**3 == t, y + y**3 == t + x**3, der(y)(0) == 2], [1], id="a slope from it"),
        pytest.param(lambda x, y, t: [x**3 == t, der(y) == x, y(0) == 0], [0.75], id="singular start"),
        pytest.param(lambda x, y, t: [x == t, y**3 + y == 2 * abs(x)], [1], id="kink"),
        pytest.param(lambda x, y, t: [x == t**2, sqrt(y) == x], [1], id="edge of a domain"),
        pytest.param(lambda x, y, t: [der(x) == y, x**2 == t**4, x(-1) == 1], [-2, 2], id="index 2 crossing"),
        pytest.param(lambda x, y, t: [der(x) + der(y) == 1, x + y == t], [-7, 0, 3], id="singular everywhere"),
        pytest.param(lambda x, y, t: [-y + y == 0, x**3 + x * y**2 == t + 9], [-2, 0, 3], id="an empty equation"),
    ],
)
def test_solutions_through_a_singular_point_are_kept(constraints, ends, strategy, state):
    problem, t, x, y = state("x y", 1, -1)
    problem.add(constraints(x, y, t), y.within(-8, 8))
    result = problem.solve(strategy=strategy, time_limit=0.1 if strategy else 2)
    assert all(end in result[y(1)] for end in ends)
    assert all(solution.proof == "unproved" for solution in result.solutions)


@pytest.mark.parametrize(
    "constraints",
    [
        pytest.param(lambda x, y, t: [x**3 == t, y == x**3, der(y)(0) == 1], id="formula"),
        pytest.param(lambda x, y, t: [x**3 == t, y == x**3, der(y) >= 0.5], id="along the way"),
        pytest.param(lambda x, y, t: [x == sqrt(t), y == t, der(x**2)(0) == 1], id="expression at an instant"),
        pytest.param(lambda x, y, t: [x**3 == t, y == t, der(x**3) >= 0.5], id="expression along the way"),
        pytest.param(
            lambda x, y, t: [x**3 + x == sqrt(t), y**3 + y == (x**3 + x) ** 2 + t**3, der(y)(0) == 1], id="root"
        ),
        pytest.param(
            lambda x, y, t: [x**3 == t, (y == x**3).during(0, 0.5), (der(y) == 1).during(0.5, 1), der(y)(0) == 1],
            id="before a switch",
        ),
    ],
)
def test_a_smooth_function_of_an_infinite_slope_keeps_its_derivative(constraints, state):
    """In each, y is the time."""
    problem, t, x, y = state("x y")
    problem.add(constraints(x, y, t))
    result = problem.solve(time_limit=2)
    assert result.status != "infeasible"
    assert 1 in result[y(1)]


@pytest.mark.parametrize(
    "constraints",
    [
        pytest.param(lambda x, y, p, t: [p * x == 0, y == x, der(y)(0.5) == 1], id="derivative"),
        pytest.param(lambda x, y, p, t: [p * x == 0, y**3 + y == x], id="in a constraint"),
        pytest.param(
            lambda x, y, p, t: [x == t, (p * y == 0).during(0, 0.5), (der(y) == 1).during(0.5, 1)], id="before a rate"
        ),
        pytest.param(
            lambda x, y, p, t: [
                x == t,
                (y == t).during(0, 0.25),
                (p * y == 0).during(0.25, 0.5),
                (y == t).during(0.5, 1),
            ],
            id="between formulas",
        ),
    ],
)
def test_a_trajectory_with_a_constant_factor_of_zero_may_move(constraints, state):
    """In each, y may be the time."""
    problem, t, x, y = state("x y")
    p = problem.variable("p", (-1, 1))
    problem.add(constraints(x, y, p, t), p == 0, y(0) == 0)
    result = problem.solve(time_limit=0.5)
    assert result.status != "infeasible"
    assert 1 in result[y(1)]


def test_a_deeply_nested_constraint_is_not_written_out_exactly(state):
    """The map has the attracting fixed point 1/2, and starts at 1/4."""
    problem, _, x, y = state("x y")
    image = x
    for _ in range(28):
        image = 2 * image * (1 - image)
    problem.add(der(x) == 0, x(0) == Fraction(1, 4), y**3 + y == 4 * image)
    assert 1 in problem.solve(time_limit=2)[y(1)] + Interval(-1e-30, 1e-30)


def test_a_root_need_only_be_defined_on_its_own_piece(state):
    problem, t, y = state("y", 3)
    problem.add((y == sqrt(2 - t)).during(0, 1), (y == (3 - t) / 2).during(1, 3), der(y) <= 0)
    result = problem.solve(time_limit=2)
    assert result.status != "infeasible"
    assert -0.5 in result[der(y)(2.5)]


@pytest.mark.parametrize(
    "constraints",
    [
        lambda x, y, t: [der(x) == -1, y**2 == x, x(0) == 1],
        lambda x, y, t: [der(x) == -1, y**3 - y == x, x(0) == 1],
        lambda x, y, t: [der(x) == -1 - y**2, y**2 == x, x(0) == 1],
        lambda x, y, t: [der(x) == 1, sin(y) == x, x(0) == 0, y(0).within(-1, 1)],
        lambda x, y, t: [der(x) + der(y) == 2, x + y == t],
        lambda x, y, t: [der(x) == y, y**2 + 1 == -(x**2)],
    ],
)
def test_a_solution_that_cannot_go_on_is_refuted(constraints, state):
    problem, t, x, y = state("x y", 2)
    problem.add(constraints(x, y, t))
    assert problem.solve().status == "infeasible"


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (lambda x, y, t: [x == t - 1, y**3 == x], "t = 1: the Jacobian of y**3 == x is singular"),
        (lambda x, y, t: [der(x) + der(y) == 1, x + y == t, x(0) == 0], "x + y == time is singular from t = 0 on"),
        (
            lambda x, y, t: [x * der(x) + y * der(y) == 0, x**2 + y**2 == 1, x(0) == 1, y(0) == 0],
            "t = 0: the Jacobian of x * der(x) + y * der(y) == 0 and x**2 + y**2 == 1 is singular",
        ),
        (lambda x, y, t: [x == t, (t - 1) * y == sin(t - 1)], "the Jacobian of (time - 1) * y == sin(time - 1) is"),
        (lambda x, y, t: [x == 1 - t, y**3 + y == abs(x)], "y**3 + y == abs(x) has a kink there"),
    ],
)
def test_an_undecided_singularity_is_named(constraints, message, state):
    problem, t, x, y = state("x y", 2)
    problem.add(constraints(x, y, t))
    result = problem.solve()
    assert result.status == "partial"
    assert message in result.message


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (lambda x, y: [x(0) == 0.6, y(0) == 0.5], "with the constraint x**2 + y**2 == 1"),
        (
            lambda x, y: [x(0) == 0.6, der(x)(0) == 1, der(y)(0) == 0],
            "the hidden constraint 2 * (x * der(x)) + 2 * (y * der(y)) == 0, which comes from differentiating x**2",
        ),
    ],
)
def test_an_inconsistent_start_is_named(start, message, rod):
    problem, x, y, _ = rod(1)
    problem.add(start(x, y))
    result = problem.solve()
    assert result.status == "infeasible"
    assert message in result.message


def test_a_consistent_start_is_not_blamed(rod):
    problem, x, y, _ = rod(1)
    problem.add(x(0) == 0.6, y(0) <= 0, der(x)(0) == 0, x(1) >= 0.5)
    assert problem.solve().message == "no solution exists"


def test_a_start_that_is_off_by_an_ulp_is_not_proved(rod):
    problem, x, y, _ = rod(1)
    problem.add(x(0) == 1, y(0) == 2.0**-40, der(y)(0) == 0)
    assert [solution.proof for solution in problem.solve().solutions] in ([], ["unproved"])


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (
            lambda p, x, y: [der(x) == y + p.trajectory("z"), x == p.time],
            r"structurally singular: the 2 trajectories y.* z appear only in der\(x\) == y \+ z",
        ),
        (lambda p, x, y: [der(x) == y, y**3 + y == p.input("u", (0, 1))], "nothing says that u has a derivative"),
        (lambda p, x, y: [der(x) == y, p.input("u", (0, 1)) ** 2 == y, y == 1], "input u in a linear way"),
        (
            lambda p, x, y: [(der(x) ** 3 == 1).during(0, 0.5), (der(x) ** 3 == 8).during(0.5, 1), y == x],
            r"der\(x\) may jump where the equations switch",
        ),
        (lambda p, x, y: [der(x, 40) == y, x == p.time], "limit of 32 differentiations"),
    ],
)
def test_mistakes_are_named(constraints, message, state):
    problem, _, x, y = state("x y")
    problem.add(constraints(problem, x, y))
    with pytest.raises(ProblemError, match=message):
        problem.solve()


def test_too_large_a_block_is_refused(state):
    problem, t, *xs = state(" ".join(f"x{i}" for i in range(65)))
    problem.add([(2 + t) * der(x) + t * der(before) == 1 for x, before in zip(xs, [xs[-1], *xs], strict=False)])
    with pytest.raises(ProblemError, match="limit of 64"):
        problem.solve()
