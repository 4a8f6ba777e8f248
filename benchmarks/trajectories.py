"""Single trajectories beside CAPD, their growth with the span and the states, and the vector paths."""

import math
import os
import subprocess
from dataclasses import replace
from functools import partial
from statistics import geometric_mean

import numpy as np

from benchmarks.measure import best_times, in_new_process, peak_megabytes, show
from benchmarks.orbits import ORBITS, Orbit, lorenz_96
from contractors._kernel import available_paths
from contractors.enclosures.leg import PATH_VARIABLE

_REPEATS, _ROUNDS = 7, 3
_PEER_VARIABLE = "DACSP_CAPD"


def _end_width(orbit: Orbit) -> float:
    result, state = orbit.solve()
    if [solution.proof for solution in result.solutions] != ["unique"]:
        raise RuntimeError(f"{orbit.name}: {result.message}")
    return float(max(result[x(orbit.end)].width for x in state))


def _measure(orbit: Orbit) -> tuple[float, float, float]:
    width = _end_width(orbit)
    own, yardstick = best_times([orbit.solve, orbit.simulate], _REPEATS)
    return own, yardstick, width


def _run_capd(program: str) -> list[tuple[float, float]]:
    """The program prints a line for each orbit, which ends in its best time in milliseconds and its width."""
    lines = subprocess.run([program], capture_output=True, text=True, check=True).stdout.splitlines()
    return [(float(line.split()[-2]) / 1e3, float(line.split()[-1])) for line in lines]


def against_capd() -> None:
    program, rounds = os.environ.get(_PEER_VARIABLE), []
    for _ in range(_ROUNDS):
        own = [_measure(orbit) for orbit in ORBITS]
        scaled = [(o.capd_seconds * m[1] / o.yardstick_seconds, o.capd_width) for o, m in zip(ORBITS, own, strict=True)]
        peers = _run_capd(program) if program else scaled
        rounds.append([(time, peer[0], width, peer[1]) for (time, _, width), peer in zip(own, peers, strict=True)])
    best = np.min(rounds, axis=0)
    slower, wider = best[:, 0] / best[:, 1], best[:, 2] / best[:, 3]
    rows = [["problem", "time", "CAPD's", "ratio", "width", "CAPD's", "ratio"]]
    for orbit, (time, capd, width, capd_width) in zip(ORBITS, best, strict=True):
        times = f"{time * 1e3:.1f} ms", f"{capd * 1e3:.0f} ms", f"{time / capd:.3f}"
        rows.append([orbit.name, *times, f"{width:.1e}", f"{capd_width:.1e}", f"{width / capd_width:.2f}"])
    method = f"is not run: set {_PEER_VARIABLE}. Its recorded time is scaled by SciPy's DOP853, the yardstick"
    show(
        f"One trajectory. CAPD {'runs in turn' if program else method}.",
        rows,
        [
            (f"{geometric_mean(slower):.3f} of CAPD's time (at most 0.1)", geometric_mean(slower) <= 0.1),
            (f"{slower.max():.2f} of it at worst (at most 0.5)", slower.max() <= 0.5),
            (f"{geometric_mean(wider):.2f} of its width, and {wider.max():.2f} at worst (at most 1)", wider.max() <= 1),
        ],
    )


def _added_megabytes(index: int, end: float) -> float:
    ORBITS[index].solve()
    before = peak_megabytes()
    replace(ORBITS[index], end=end).solve()
    return peak_megabytes() - before


def along_spans() -> None:
    rows, worst = [["problem", "end", "time", "width", "added memory"]], 0.0
    for index in (2, 3):
        runs = [replace(ORBITS[index], end=end) for end in (500, 5_000, 50_000)]
        times = best_times([run.solve for run in runs], 2)
        memory = [in_new_process(_added_megabytes, index, run.end) for run in runs]
        for run, time, megabytes in zip(runs, times, memory, strict=True):
            width = _end_width(run)
            rows.append([run.name, f"{run.end:,}", f"{time * 1e3:,.0f} ms", f"{width:.1e}", f"{megabytes:.0f} MB"])
        worst = max(worst, times[1] / times[0], times[2] / times[1], memory[2] / memory[1])
    show("Longer spans.", rows, [(f"ten times the span costs {worst:.1f} times as much (at most 15)", worst <= 15)])


def across_states() -> None:
    sizes, rows = (10, 20, 50, 100), [["states", "time", "width"]]
    runs = [replace(lorenz_96(states), end=3) for states in sizes]
    times = best_times([run.solve for run in runs], 3)
    for states, run, time in zip(sizes, runs, times, strict=True):
        rows.append([str(states), f"{time * 1e3:,.0f} ms", f"{_end_width(run):.1e}"])
    show(
        f"Lorenz-96 until t = 3. Its time grows as the power {math.log10(times[-1] / times[0]):.1f} of the states.",
        rows,
    )


def _solve_on(path: str, orbit: Orbit) -> None:
    os.environ[PATH_VARIABLE] = path
    orbit.solve()


def _measure_paths(index: int) -> list[float]:
    return best_times([partial(_solve_on, path, ORBITS[index]) for path in available_paths()], _REPEATS)


def across_paths() -> None:
    times = [in_new_process(_measure_paths, index) for index in range(len(ORBITS))]
    rows = [["problem", *available_paths()]]
    for orbit, row in zip(ORBITS, times, strict=True):
        rows.append([orbit.name, *(f"{seconds * 1e3:.1f} ms" for seconds in row)])
    gains = (geometric_mean(row[-1] / row[column] for row in times) for column in range(len(available_paths())))
    show("Vector paths. The first is the one that solve uses.", [*rows, ["speed-up", *(f"{g:.2f}" for g in gains)]])


BENCHMARKS = {"trajectories": against_capd, "spans": along_spans, "states": across_states, "paths": across_paths}
