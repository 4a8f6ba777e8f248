"""How long Ctrl-C takes in each long phase. A real SIGINT goes to a process of our own."""

import math
import multiprocessing
import os
import runpy
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import show
from dacsp import LinearDAE, Problem, Star, Strategy, Tube, der, exp, integral, observed, sin

_Job = Callable[[], object]
_DELAYS = (1.0, 5.0)  # seconds from the start of the job to the signal


def _script(name: str) -> dict[str, Any]:
    return runpy.run_path(str(Path(__file__).parents[1] / "problems" / f"{name}.py"))


def _ring(states: int, room: float, end: float) -> Problem:
    problem = Problem(time=(0, end))
    x = [problem.trajectory(f"x{i}") for i in range(states)]
    for i in range(states):
        problem.add(der(x[i]) == (x[(i + 1) % states] - x[i - 2]) * x[i - 1] - x[i] + 8)
        problem.add(x[i](0).within(i % 3, i % 3 + room))
    return problem


def _long_formula() -> _Job:
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == sum(sin(x + k) / k for k in range(1, 30_000)), x(0) == 0)
    return problem.solve


def _measurements() -> _Job:
    problem, times = Problem(time=(0, 5)), np.linspace(0, 5, 20_000).tolist()
    x, rate = problem.trajectory("x"), problem.variable("rate", (0, 2))
    problem.add(der(x) == -rate * x, observed(x, times, np.exp(np.negative(times)).tolist(), error=0.01))
    return problem.solve


def _static_system() -> _Job:
    problem = Problem()
    x = [problem.variable(f"x{i}", (-1, 1)) for i in range(1500)]
    problem.add([x[i - 2] + x[i] - 2 * x[i - 1] + exp(x[i - 1]) / 10**6 == x[i - 1] ** 3 for i in range(len(x))])
    return problem.solve


def _many_solutions() -> _Job:
    problem = Problem()
    x, y = problem.variable("x", (0, 1000)), problem.variable("y", (0, 1000))
    problem.add(sin(x) == sin(y) / 2, sin(x + y) == 0.25)
    return problem.solve


def _curve() -> _Job:
    problem = Problem()
    x, y, z = (problem.variable(name, (-9, 9)) for name in "xyz")
    problem.add(sin(x * y) + sin(z * y) == 0.5)
    return lambda: problem.solve(gap=0, tol=0)


def _models() -> _Job:
    problem = _script("sets/laub_loomis")["problem"]
    return lambda: problem.solve(strategy=Strategy(order=9))


def _sweeps() -> _Job:
    problem = _script("quadratic_decay")["problem"]
    strategy = Strategy(["CIDG"], slicing="all", max_tube_diam=1e-9, max_slices=2_000_000)
    return lambda: problem.solve(strategy=strategy)


def _signal() -> _Job:
    problem, times = Problem(time=(0, 100)), np.linspace(0, 100, 1_000_001)
    x, u = problem.trajectory("x"), problem.input("u", Tube.from_samples(times, np.sin(times), error=0.1, slope=2))
    problem.add(der(x) == sin(u) - sin(x) * exp(u), x(0) == 0, integral(x**2)(100) <= 1000)
    return problem.solve


def _optimum() -> _Job:
    problem = Problem(time=(0, 10))
    x, gains = problem.trajectory("x"), [problem.variable(f"k{i}", (-2, 2)) for i in range(12)]
    problem.add(der(x) == sum(sin(k * problem.time + i * x / 10) for i, k in enumerate(gains)) - x, x(0) == 0)
    return lambda: problem.minimize(x(10))


def _resample() -> _Job:
    tube = _ring(10, 0, 2).solve()["x0"]
    return lambda: tube.resample(10_000_000)


def _exact_pencil() -> _Job:
    random = np.random.default_rng(0)
    mass, field = random.random((2, 56, 56))
    mass[-4:] = mass[:4]
    return lambda: LinearDAE(mass, field)


def _exact_reach() -> _Job:
    system = LinearDAE(np.eye(60), np.random.default_rng(0).normal(size=(60, 60)) - 8 * np.eye(60))
    return lambda: system.reach(Star(np.ones(60), [1, -1], [2, -1]), 10, 100_000).bounds(np.ones(60))


def _sparse_reach() -> _Job:
    matrices = _script("linear/stokes")["stokes"](150)

    def job() -> None:
        system = LinearDAE(*matrices)
        system.reach(system.consistent(Star(np.eye(system.states + 1, 1, -system.states), [1, -1], [2, -1])), 0.2, 100)

    return job


PHASES: dict[str, Callable[[], _Job]] = {
    "analysis of 90,000 operations": _long_formula,
    "20,000 measurements": _measurements,
    "flow of 300 states": lambda: _ring(300, 0, 50).solve,
    "continuum of 100 states": lambda: _ring(100, 1e-3, 1).solve,
    "static system of 1,500 unknowns": _static_system,
    "400,000 solutions": _many_solutions,
    "paving of a surface": _curve,
    "models of order 9": _models,
    "sweeps over 2,000,000 slices": _sweeps,
    "signal of 1,000,000 samples": _signal,
    "optimum of 12 variables": _optimum,
    "resample to 10,000,000 slices": _resample,
    "exact pencil of 56 states": _exact_pencil,
    "exact reach of 100,000 steps": _exact_reach,
    "sparse reach of 68,100 states": _sparse_reach,
}


def _serve(name: str, connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with it ignored
    job, outcome = PHASES[name](), "KeyboardInterrupt"
    with suppress(KeyboardInterrupt):
        connection.send(None)
        outcome = getattr(job(), "status", "done")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    connection.send(outcome)


def _clocks(pid: int) -> tuple[float, float]:
    """The wall time, and on Linux the CPU time of another process, whose clock has this number."""
    return time.monotonic(), time.clock_gettime(~pid << 3 | 2) if sys.platform == "linux" else math.nan


def _wait(name: str, delay: float) -> tuple[float, float, str]:
    """The wall time and the CPU time from the signal to the return, and how the job ended."""
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe()
    process = context.Process(target=_serve, args=(name, far))
    process.start()
    far.close()
    try:
        near.recv()
        if near.poll(delay):
            return 0, 0, "ended before"
        assert process.pid is not None
        sent = _clocks(process.pid)
        os.kill(process.pid, signal.SIGINT)
        outcome = near.recv()
        returned = _clocks(process.pid)
        return returned[0] - sent[0], returned[1] - sent[1], outcome
    finally:
        process.kill()
        process.join()


def interrupts() -> None:
    waits = {name: [_wait(name, delay) for delay in _DELAYS] for name in PHASES}
    rows = [
        (name, *(f"{max(run[k] for run in runs):.2f}" for k in (0, 1)), ", ".join(sorted({run[2] for run in runs})))
        for name, runs in waits.items()
    ]
    is_met = all(max(runs)[0] < 1 for runs in waits.values())
    header = ("phase", "wall, s", "CPU, s", "ends as")
    show("The longest wait after Ctrl-C", [header, *rows], [("each wait is below a second", is_met)])


BENCHMARKS = {"interrupts": interrupts}
