"""Differential-algebraic systems beside the same motions written as explicit equations."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise

from benchmarks.measure import best_times, in_new_process, peak_megabytes, show
from contractors.expressions.expression import Expression, as_expression
from dacsp import Problem, asin, cos, der, exp, log, sin

Case = tuple[Problem, list[Expression]]  # with the values whose width is compared

_REPEATS = 7


def rod() -> Case:
    problem = Problem(time=(0, 100))
    x, y, tension = map(problem.trajectory, ("x", "y", "tension"))
    problem.add(der(x, 2) == -tension * x, der(y, 2) == -tension * y - 1, x**2 + y**2 == 1)
    problem.add(x(0) == Fraction(3, 5), y(0) <= 0, der(x)(0) == 0)
    return problem, [x(100), y(100)]


def rod_as_an_angle() -> Case:
    problem = Problem(time=(0, 100))
    angle = problem.trajectory("angle")
    problem.add(der(angle, 2) == -sin(angle), angle(0) == asin(Fraction(3, 5)), der(angle)(0) == 0)
    return problem, [sin(angle(100)), -cos(angle(100))]


def spring(is_eliminated: bool) -> Case:
    """An oscillator whose force y solves exp(y) == 1 + x**2 + x."""
    problem = Problem(time=(0, 100))
    x = problem.trajectory("x")
    y = log(1 + x + x**2) if is_eliminated else problem.trajectory("y")
    problem.add(der(x, 2) == -x - y, x(0) == 1, der(x)(0) == 0, [] if is_eliminated else exp(y) == 1 + x + x**2)
    return problem, [x(100), y(100)]


def decay(is_eliminated: bool) -> Case:
    """With y as the state, x == y * exp(y) needs no inverse."""
    problem = Problem(time=(0, 2))
    y = problem.trajectory("y")
    x = y * exp(y) if is_eliminated else problem.trajectory("x")
    if is_eliminated:
        problem.add(der(y) == -y / ((1 + y) * exp(y)), y(0) == 1)
    else:
        problem.add(der(x) == -y, y * exp(y) == x, x(0) == exp(1), y(0).within(0, 10))
    return problem, [x(2), y(2)]


def chain(links: int) -> Case:
    """Unit masses on unit rods, let go from a straight line."""
    problem = Problem(time=(0, 1))
    xs, ys, pulls = ([problem.trajectory(f"{name}{i}") for i in range(links)] for name in ("x", "y", "pull"))
    dxs, dys = ([b - a for a, b in pairwise([as_expression(0), *own])] for own in (xs, ys))
    for own, spans, weight in ((xs, dxs, 0), (ys, dys, 1)):
        forces = [*(pull * span for pull, span in zip(pulls, spans, strict=True)), as_expression(0)]
        problem.add([der(q, 2) == forces[i + 1] - forces[i] - weight for i, q in enumerate(own)])
    for i, (x, dx, dy) in enumerate(zip(xs, dxs, dys, strict=True)):
        problem.add(dx**2 + dy**2 == 1, x(0) == Fraction(3 * (i + 1), 5), dy(0) <= 0, der(x)(0) == 0)
    return problem, [xs[-1](1), ys[-1](1)]


def _width(case: Callable[[], Case]) -> float:
    problem, values = case()
    result = problem.solve()
    if [solution.proof for solution in result.solutions] != ["unique"]:
        raise RuntimeError(result.message)
    return float(max(result[value].width for value in values))


def _times(*cases: Callable[[], Case], repeats: int = _REPEATS) -> list[float]:
    return best_times([partial(lambda case: case()[0].solve(), case) for case in cases], repeats)


def against_explicit() -> None:
    pairs: dict[str, tuple[Callable[[], Case], Callable[[], Case]]] = {
        "rod pendulum, index 3": (rod, rod_as_an_angle),
        "spring, index 1": (partial(spring, False), partial(spring, True)),
        "decay, index 1": (partial(decay, False), partial(decay, True)),
    }
    rows, slower, wider = [["problem", "time", "explicit", "ratio", "width", "explicit", "ratio"]], [], []
    for name, cases in pairs.items():
        (width, least), (own, explicit) = map(_width, cases), _times(*cases)
        slower.append(own / explicit)
        wider.append(width / least)
        times = (f"{seconds * 1e3:.1f} ms" for seconds in (own, explicit))
        rows.append([name, *times, f"{slower[-1]:.1f}", f"{width:.1e}", f"{least:.1e}", f"{wider[-1]:.1f}"])
    show(
        "A differential-algebraic system beside its explicit form, from stating the problem to its proof.",
        rows,
        [
            (f"the rod takes {slower[0]:.1f} times as long as the angle (at most 10)", slower[0] <= 10),
            (f"it is {wider[0]:.0f} times as wide (at most 1,000)", wider[0] <= 1000),
            (f"index 1 takes up to {max(slower[1:]):.1f} times as long (at most 5)", max(slower[1:]) <= 5),
        ],
    )


def _measure_chains(counts: range) -> tuple[list[float], list[float], float]:
    cases = [partial(chain, links) for links in counts]
    return list(map(_width, cases)), _times(*cases, repeats=3), peak_megabytes()


def along_the_chain() -> None:
    counts = range(2, 11)
    widths, times, memory = in_new_process(_measure_chains, counts)
    rows = [
        [str(links), f"{seconds * 1e3:.0f} ms", f"{seconds / times[0]:.1f}", f"{width:.1e}"]
        for links, seconds, width in zip(counts, times, widths, strict=True)
    ]
    show(
        "A chain of rods to t = 1.",
        [["links", "time", "ratio to 2 links", "width"], *rows],
        [(f"{memory:.0f} MB at the peak (under 500)", memory < 500)],
    )


BENCHMARKS = {"daes": against_explicit, "chain": along_the_chain}
