"""Long searches in one process and on all cores. It measures wall time, so the machine must be otherwise idle."""

import math
import multiprocessing
import os
import time
from collections.abc import Callable
from functools import partial

from benchmarks.measure import show
from dacsp import Problem, Result, Verdict, cos, der, sin
from dacsp.search.resources import cores

_Question = Callable[..., Result | Verdict]
_REPEATS = 2


def _static() -> _Question:
    problem = Problem()
    x, y = problem.variable("x", (-15, 15)), problem.variable("y", (-15, 15))
    problem.add(sin(3 * x + y) == cos(x * y) / 4, sin(3 * y - x) == x / 20)
    return problem.solve


def _boundary() -> _Question:
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == -9 * sin(x), x(0) == 0, sin(20 * x(1)) == 0.25, der(x)(0).within(1, 80))
    return problem.solve


def _continuum() -> _Question:
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == -9 * sin(x), x(0).within(-1, 1), der(x)(0).within(-3, 3))
    problem.add((x(1) ** 2 + der(x)(1) ** 2 / 9).within(0.3, 0.5))
    return partial(problem.solve, gap=2e-4)


def _claim() -> _Question:
    problem = Problem()
    x, y = problem.variable("x", (-8, 8)), problem.variable("y", (-8, 8))
    return partial(problem.verify, sin(x) * cos(y) + cos(x) * sin(y) - sin(x + y) <= 0.15)


def _optimum() -> _Question:
    problem = Problem()
    x, y, z = (problem.variable(name, (-3, 3)) for name in "xyz")
    return partial(problem.minimize, sin(3 * x + y) + cos(2 * y - z) * sin(x * z) + (x * x + y * y + z * z) / 50)


_SEARCHES = {
    "static roots": _static,
    "boundary problem": _boundary,
    "continuum": _continuum,
    "claim": _claim,
    "optimum": _optimum,
}


def _run(ask: _Question, workers: int) -> tuple[float, float, str]:
    """The wall time, the CPU time of all processes, and the answer."""
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    answer = ask(workers=workers)
    return time.perf_counter() - wall, sum(os.times()[:4]) - cpu, repr(answer)


def _side_by_side(ask: _Question, count: int) -> float:
    """The wall time of so many independent searches at once. Cores that share hardware slow each other down."""
    copies = [multiprocessing.get_context("fork").Process(target=partial(ask, workers=1)) for _ in range(count)]
    started = time.perf_counter()
    for copy in copies:
        copy.start()
    for copy in copies:
        copy.join()
    return time.perf_counter() - started


def one_against_all() -> None:
    count = max(cores(), 2)
    rows, targets = [("search", "1 worker", f"{count} workers", "speed-up", "CPU time", "independent runs")], []
    for name, make in _SEARCHES.items():
        ask, answers = make(), set()
        walls, cpus = [math.inf] * 2, [math.inf] * 2
        for index in [0, 1] * _REPEATS:
            wall, cpu, answer = _run(ask, (1, count)[index])
            walls[index], cpus[index] = min(walls[index], wall), min(cpus[index], cpu)
            answers.add(answer)
        assert len(answers) == 1
        gain = walls[0] / walls[1]
        ceiling = count * walls[0] / _side_by_side(ask, count)
        extra = f"{cpus[1] / cpus[0] - 1:+.0%}"
        rows.append((name, f"{walls[0]:.2f} s", f"{walls[1]:.2f} s", f"{gain:.2f}", extra, f"{ceiling:.2f}"))
        targets.append((f"{name}, {gain:.2f} times as fast (at least 1.7)", gain >= 1.7))
    show(f"Wall time, the best of {_REPEATS}.", rows, targets)


BENCHMARKS = {"workers": one_against_all}
