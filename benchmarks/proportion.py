"""How the cost grows with the steps of a boundary layer, with the number of solutions, and with the span."""

import math
from collections.abc import Callable
from itertools import pairwise

from benchmarks.measure import best_times, in_new_process, peak_megabytes, show
from contractors.domains.domain import Domain
from dacsp import Problem, cos, der, pi, sin
from dacsp.analysis.assembly import analyse
from dacsp.search.loop import propagate
from dacsp.search.strategy import Strategy

_MOST_FACTOR = 15  # for ten times the size
_LEAST_MEGABYTES = 2  # less added memory than this is noise


def _layer(name: str, size: int) -> Problem:
    """The small parameter is 1 / size."""
    problem = Problem(time=(-1, 1))
    y, t = problem.trajectory("y"), problem.time
    bend, wave = der(y, 2) / size, -(1 + pi**2 / size) * cos(pi * t)
    equations = {
        "convection": bend == der(y),
        "turning point": bend - t * der(y) - y == wave + pi * t * sin(pi * t),
        "shock": bend + t * der(y) == 0,
        "two fast modes": bend / size == y,
        "oscillation": bend / size == -y,
    }
    problem.add(equations[name], y(-1) == 1, y(1) == 2)
    return problem


def _static_roots(count: int) -> Problem:
    problem = Problem()
    x, y = problem.variable("x", (0.5, count + 0.5)), problem.variable("y", (-2, 2))
    problem.add(sin(pi * x) == y / 10, y == cos(x))
    return problem


def _boundary_roots(count: int) -> Problem:
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == 1 + sin(x) / 4, sin(x(0) + x(1)) == 0.3, x(0).within(0, count * pi / 2))
    return problem


def _forced_saddle(span: int) -> Problem:
    problem = Problem(time=(0, span))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == x - sin(problem.time), x(0) == 1, x(span) == 0)
    return problem


def _uncertain_ends(span: int) -> Problem:
    problem = Problem(time=(0, span))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == x - sin(problem.time), x(0).within(0, 1), x(span).within(0, 1))
    return problem


def _limit_cycle(span: int) -> Problem:
    problem = Problem(time=(0, span))
    x, y = problem.trajectory("x"), problem.trajectory("y")
    pull = 0.1 * (1 - x**2 - y**2)
    problem.add(der(x) == -y + x * pull, der(y) == x + y * pull, x(0).within(0.7, 1.3), y(0) == 0)
    return problem


def _cost(build: Callable[..., Problem], *arguments: object) -> tuple[float, float, list[str]]:
    """Seconds to state, solve and print a problem, the megabytes that it adds to the process, and the proofs."""
    _limit_cycle(1).solve(workers=1)
    before, proofs = peak_megabytes(), list[str]()

    def job() -> None:
        result = build(*arguments).solve(workers=1)
        repr(result)
        proofs[:] = [solution.proof for solution in result.solutions] if result.status == "solved" else []

    seconds = best_times([job], 1)[0]
    megabytes = peak_megabytes() - before
    return min(seconds, best_times([job], 2 * (seconds < 2))[0]), megabytes, proofs


def _steps_and_nodes(name: str, size: int) -> tuple[int, int]:
    (cluster,), _ = propagate(analyse(_layer(name, size)._model()), Strategy(["flow"]))
    domain: Domain = cluster.pieces[0]
    assert domain.shooting is not None
    return len(domain.shooting.knots()) - len(domain.nodes) - 1, len(domain.nodes)


def layers() -> None:
    rows = [["problem", "parameter", "steps", "nodes", "time", "for a step", "added memory", "for a step"]]
    are_unique, are_linear = True, True
    for name in ("convection", "turning point", "shock", "two fast modes", "oscillation"):
        rates = []
        for size in (100, 1000, 10_000):
            seconds, megabytes, proofs = in_new_process(_cost, _layer, name, size)
            steps, nodes = _steps_and_nodes(name, size)
            rates.append((seconds / steps, max(megabytes, _LEAST_MEGABYTES) / steps))
            are_unique &= proofs == ["unique"]
            time = f"{seconds * 1e3:.0f} ms", f"{seconds / steps * 1e6:.0f} µs"
            memory = f"{megabytes:.0f} MB", f"{megabytes / steps * 1e3:.1f} kB"
            rows.append([name, f"{1 / size:.0e}", f"{steps}", f"{nodes}", *time, *memory])
        are_linear &= all(last <= 1.5 * before for before, last in zip(rates[-2], rates[-1], strict=True))
    targets = [
        ("each is solved and proved unique", are_unique),
        ("at 1e-4 a step costs at most 1.5 times what it does at 1e-3", are_linear),
    ]
    show("Linear boundary layers, with no bounds given.", rows, targets)


def tenfold() -> None:
    cases = [
        ("static roots", "solutions", _static_roots, (20, 200, 2000)),
        ("boundary problem", "solutions", _boundary_roots, (20, 200, 2000)),
        ("boundary problem", "span", _forced_saddle, (100, 1000, 10_000)),
        ("uncertain ends", "span", _uncertain_ends, (100, 1000, 10_000)),
        ("limit cycle", "span", _limit_cycle, (10, 100, 1000)),
    ]
    rows, worst = [["problem", "grows in", "size", "solutions", "time", "factor", "added memory", "factor"]], 0.0
    for name, kind, build, sizes in cases:
        costs = [in_new_process(_cost, build, size) for size in sizes]
        factors = [(b[0] / a[0], b[1] / max(a[1], _LEAST_MEGABYTES)) for a, b in pairwise(costs)]
        worst = max(worst, *map(max, factors), *(0 if proofs else math.inf for *_, proofs in costs))
        shown = [("", ""), *((f"{time:.1f}", f"{memory:.1f}") for time, memory in factors)]
        for size, (seconds, megabytes, proofs), (time, memory) in zip(sizes, costs, shown, strict=True):
            figures = f"{len(proofs)}", f"{seconds * 1e3:.0f} ms", time, f"{megabytes:.0f} MB", memory
            rows.append([name, kind, f"{size}", *figures])
    target = f"ten times the size costs at most {worst:.1f} times as much (under {_MOST_FACTOR})"
    show("Ten times the solutions, or the span. Time covers printing too.", rows, [(target, worst <= _MOST_FACTOR)])


BENCHMARKS = {"layers": layers, "tenfold": tenfold}
