"""Single trajectories beside CAPD, and each vector path beside the portable one."""

import os
from functools import partial
from statistics import geometric_mean

from benchmarks.measure import best_times, in_new_process, peak_megabytes, show
from benchmarks.orbits import ORBITS, Orbit
from contractors._kernel import available_paths
from contractors.enclosures.leg import PATH_VARIABLE

_REPEATS = 5


def _measure(index: int) -> tuple[float, float, float, float]:
    orbit = ORBITS[index]
    result, state = orbit.solve()
    if [solution.proof for solution in result.solutions] != ["unique"]:
        raise RuntimeError(f"{orbit.name}: {result.message}")
    width, memory = max(result[x(orbit.end)].width for x in state), peak_megabytes()
    own, yardstick = best_times([orbit.solve, orbit.simulate], _REPEATS)
    return own, yardstick, width, memory


def against_capd() -> None:
    rows = [["problem", "time", "yardstick", "CAPD, scaled", "ratio", "width", "CAPD's width", "ratio", "memory"]]
    slower, wider = [], []
    for index, orbit in enumerate(ORBITS):
        own, yardstick, width, memory = in_new_process(_measure, index)
        capd = orbit.capd_seconds * yardstick / orbit.yardstick_seconds
        slower.append(own / capd)
        wider.append(width / orbit.capd_width)
        times = (f"{seconds * 1e3:.1f} ms" for seconds in (own, yardstick, capd))
        widths = f"{width:.1e}", f"{orbit.capd_width:.1e}", f"{wider[-1]:.2f}"
        rows.append([orbit.name, *times, f"{slower[-1]:.3f}", *widths, f"{memory:.0f} MB"])
    time, width = geometric_mean(slower), geometric_mean(wider)
    show(
        "One trajectory. CAPD is not run: its recorded time is scaled by SciPy's DOP853, the yardstick.",
        rows,
        [
            (f"{time:.3f} of CAPD's time (at most 1)", time <= 1),
            (f"{width:.2f} of its width (at most 25)", width <= 25),
        ],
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


BENCHMARKS = {"trajectories": against_capd, "paths": across_paths}
