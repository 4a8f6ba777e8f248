"""What a proof costs beside a solve, how estimation grows with the data, and how fast a table loads."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import best_times, show, traced_peak
from dacsp import Problem, der
from dacsp.measurements import observed, read_measurements

_COUNTS = 30, 300, 3000
_ROWS = 1_000_000


def _oscillator(is_claim: bool) -> None:
    problem = Problem(time=(0, 7))
    x, y = problem.trajectory("x"), problem.trajectory("y")
    problem.add(der(x) == y, der(y) == (1 - x**2) * y - x, x(0).within(1.25, 1.55), y(0).within(2.35, 2.45))
    status = problem.verify(y <= 2.68).status if is_claim else problem.solve().status
    assert status == ("holds" if is_claim else "solved")


def proof_against_solve() -> None:
    proof, solve = best_times([partial(_oscillator, True), partial(_oscillator, False)], 5)
    rows = [("verify(y <= 2.68)", f"{proof:.2f} s"), ("solve()", f"{solve:.2f} s")]
    show("The Van der Pol box.", rows, [(f"{proof / solve:.2f} times a solve (at most 2)", proof <= 2 * solve)])


def _estimate(count: int) -> None:
    times = np.linspace(0, 5, count + 1)[1:].round(6)
    values = (2 * np.exp(-0.7 * times) + np.random.default_rng(0).uniform(-0.04, 0.04, count)).round(4)
    problem = Problem(time=(0, 5))
    x, k = problem.trajectory("x"), problem.variable("k", (0.1, 2))
    problem.add(der(x) == -k * x, x(0).within(1, 3), observed(x, times, values, error=0.05))
    result = problem.solve()
    assert result.status == "solved" and 0.7 in result[k]


def growth_with_measurements() -> None:
    jobs = [partial(_estimate, count) for count in _COUNTS]
    times, peaks = np.array(best_times(jobs, 2)), np.array([traced_peak(job) for job in jobs])
    rows = [(f"{n:,}", f"{t:.2f} s", f"{peak / 1e6:.1f} MB") for n, t, peak in zip(_COUNTS, times, peaks, strict=True)]
    factors = {name: (each[1:] / each[:-1]).max() for name, each in (("time", times), ("memory", peaks))}
    targets = [(f"ten times the data, {f:.1f} times the {name} (at most 15)", f <= 15) for name, f in factors.items()]
    show("Rate and start of a decay, from measurements.", [("measurements", "time", "memory"), *rows], targets)


def table_against_loadtxt() -> None:
    noise = np.random.default_rng(0).normal(size=_ROWS)
    clean = "t,level\n" + "".join(f"{row / 1000},{value:.6f}\n" for row, value in enumerate(noise))
    forms = {
        "clean": clean.encode(),
        "semicolons, decimal commas, UTF-16": clean.replace(",", ";").replace(".", ",").encode("utf-16"),
        "a column of words, and NA": clean.replace("7\n", "7\n0,NA\n", _ROWS // 100).replace("\n", ",ok\n").encode(),
    }
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        paths = [Path(folder, f"{number}.csv") for number in range(len(forms))]
        for path, content in zip(paths, forms.values(), strict=True):
            path.write_bytes(content)
        plain = partial(np.loadtxt, paths[0], delimiter=",", skiprows=1)
        numpy, *own = best_times([plain, *(partial(read_measurements, path) for path in paths)], 3)
    rows = [(name, f"{time:.2f} s", f"{time / numpy:.1f}") for name, time in zip(forms, own, strict=True)]
    target = f"{own[0] / numpy:.1f} times numpy.loadtxt (at most 5)", own[0] <= 5 * numpy
    show(f"A table of {_ROWS:,} rows.", [("numpy.loadtxt, clean", f"{numpy:.2f} s", "1"), *rows], [target])


BENCHMARKS = {"verify": proof_against_solve, "estimation": growth_with_measurements, "reading": table_against_loadtxt}
