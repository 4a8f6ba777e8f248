"""Linear DAEs: Daev's benchmarks beside a yardstick, and Stokes flow beside one factorisation."""

import os
import runpy
import statistics
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dacsp
from benchmarks.measure import best_times, in_new_process, peak_megabytes, show

FOLDER_VARIABLE = "DACSP_LINEAR_DATA"
# Seconds that Daev took on an AMD EPYC, and that the yardstick took there: a full SVD of the same order.
_DAEV = {"peec": (6.9, 0.085), "mna1": (36.0, 0.18), "stokes_20": (14.5, 1.4)}
_LINES = 180
_REPEATS = 3


def _check(model: dict[str, Any]) -> object:
    system = dacsp.LinearDAE(*(model[name] for name in ("E", "A", "B", "Au")))
    reach = system.reach(dacsp.Star(*(model[name] for name in "VCd")), model["T"].item(), int(model["steps"].item()))
    return reach.avoids(model["G1"], model["f1"])


def against_daev() -> None:
    from scipy.io import loadmat

    if FOLDER_VARIABLE not in os.environ:
        print(f"\nTo compare with Daev, set {FOLDER_VARIABLE} to a folder with {'.mat, '.join(_DAEV)}.mat.")
        return
    in_new_process(_table_of_daev, {name: loadmat(Path(os.environ[FOLDER_VARIABLE], f"{name}.mat")) for name in _DAEV})


def _table_of_daev(models: dict[str, dict[str, Any]]) -> None:
    warnings.simplefilter("ignore")  # MNA-1 has a rank that holds up to rounding
    rows, ratios = [("benchmark", "states", "dacsp", "yardstick", "Daev, scaled", "speed-up")], []
    for name, model in models.items():
        order, (daev, its_yardstick) = model["A"].shape[0], _DAEV[name]
        dense = np.random.default_rng(0).standard_normal((order, order))
        own, yardstick = best_times([partial(_check, model), partial(np.linalg.svd, dense)], _REPEATS)
        scaled = daev * yardstick / its_yardstick
        ratios.append(scaled / own)
        rows.append((name, f"{order:,}", f"{own:.2f} s", f"{yardstick:.3f} s", f"{scaled:.1f} s", f"{ratios[-1]:.0f}"))
    mean = statistics.geometric_mean(ratios)
    targets = [(f"{mean:.0f} times as fast as Daev in geometric mean (at least 30)", mean >= 30)]
    show("The index, the reach set and one unsafe set.", rows, targets)


def _measure_stokes() -> tuple[int, float, float, float]:
    from scipy.sparse.linalg import splu

    E, A, B = runpy.run_path(str(Path(__file__).parents[1] / "problems" / "linear" / "stokes.py"))["stokes"](_LINES)
    order = len(B) + 1

    def check() -> object:
        system = dacsp.LinearDAE(E, A, B)
        star = system.consistent(dacsp.Star(np.eye(order, 1, 1 - order), [1, -1], [2, -1]))
        return system.reach(star, 0.4, 100).avoids(np.eye(1, order, _LINES * (_LINES + 1) // 2), -0.5)

    own, factorisation = best_times([check, partial(splu, (A - 100 * E).tocsc())], 2)
    return len(B), own, factorisation, peak_megabytes()


def large_stokes() -> None:
    states, own, factorisation, memory = in_new_process(_measure_stokes)
    rows = [
        ("states", "dacsp", "one LU", "memory"),
        (f"{states:,}", f"{own:.1f} s", f"{factorisation:.2f} s", f"{memory:.0f} MB"),
    ]
    targets = [
        (f"{own / factorisation:.1f} times one sparse LU of A - s E (at most 20)", own <= 20 * factorisation),
        (f"{memory / 1000:.2f} GB (under 4)", memory < 4000),
    ]
    show("Stokes flow: the index, the projection, 100 steps and one unsafe set.", rows, targets)


BENCHMARKS = {"daev": against_daev, "stokes": large_stokes}
