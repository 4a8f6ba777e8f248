"""The ten systems of Rohou et al. (CP 2020) beside their published figures."""

import runpy
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measure import best_times, in_new_process, peak_megabytes, show
from contractors.arithmetic.boxes import widths
from dacsp import Result, der

_PROBLEMS = Path(__file__).resolve().parent.parent / "problems"
_REPEATS = 3
_MOST_MEGABYTES = 300


@dataclass(frozen=True)
class System:
    script: str
    options: dict[str, float]
    components: str  # the names of the trajectories; a prime marks a derivative
    # As published. The volumes are those of each solution, on this many slices, summed over the components.
    seconds: float
    end_width: str
    slices: int
    volumes: tuple[str, ...]

    def solve(self, **options: Any) -> tuple[Result, dict[str, Any]]:
        names = runpy.run_path(str(_PROBLEMS / f"{self.script}.py"))
        return names["problem"].solve(**(options or self.options)), names


SYSTEMS = [
    System("integro_differential", {"tol": 1e-12}, "x", 8.35, "0.030", 400, ("0.018", "0.024")),
    System("growth_on_a_circle", {"tol": 1e-12}, "x", 7.63, "5e-8", 5000, ("2e-4", "2e-4")),
    System("harmonic_oscillator", {"tol": 1e-13}, "x x'", 12.7, "7e-15", 12288, ("6e-4",)),
    System("boundary_layer", {"tol": 1e-12}, "x x'", 3.05, "4e-7", 1216, ("5e-3",)),
    System("nonlinear_convection", {"tol": 1e-11}, "x x'", 81, "2e-4", 5000, ("0.012",)),
    System("bratu", {"tol": 1e-11}, "x x'", 75, "5e-3", 2000, ("7e-4", "0.025")),
    System("drug_absorption", {"gap": 1e-4}, "gut blood", 6.85, "0.0282", 10000, ("0.2637",)),
    System("quadratic_decay", {"gap": 1e-5}, "x", 9.35, "0.06668", 40000, ("0.6934",)),
    System("linear_saddle", {"gap": 1e-5}, "x y", 3.93, "0.544", 2000, ("0.700",)),
    System("limit_cycle", {"gap": 1e-4}, "x y", 13.3, "0.2273", 1000, ("2.54",)),
]


def _measure(index: int, options: dict[str, Any]) -> tuple[float, float, list[float], float, int]:
    system = SYSTEMS[index]
    result, names = system.solve(**options)
    if result.status != "solved" or len(result.solutions) != len(system.volumes):
        raise RuntimeError(f"{system.script}: {result.message}")
    functions = [der(names[name.rstrip("'")], name.count("'")) for name in system.components.split()]
    tubes = [[solution[f].resample(system.slices) for f in functions] for solution in result.solutions]
    width = max(float(widths(tube.gates[-1]).max()) for row in tubes for tube in row)
    volumes = sorted(sum(tube.volume for tube in row) for row in tubes)
    seconds = best_times([partial(system.solve, **options)], _REPEATS)[0]
    return seconds, width, volumes, peak_megabytes(), result.statistics.bisections


def against_the_paper() -> None:
    rows = [["system", "time", "published", "end width", "published", "slices", "volume", "published", "memory"]]
    total, peak, are_tight = 0.0, 0.0, True
    for index, system in enumerate(SYSTEMS):
        seconds, width, volumes, memory, _ = in_new_process(_measure, index, {})
        total, peak = total + seconds, max(peak, memory)
        for volume, published in zip(volumes, map(Decimal, system.volumes), strict=True):
            are_tight &= Decimal(volume).quantize(published) <= published
        times = f"{seconds * 1e3:.0f} ms", f"{system.seconds} s"
        sizes = f"{system.slices}", ", ".join(f"{volume:.5g}" for volume in volumes), ", ".join(system.volumes)
        rows.append(
            [f"{index + 1} {system.script}", *times, f"{width:.4g}", system.end_width, *sizes, f"{memory:.0f} MB"]
        )
    allowed = sum(system.seconds for system in SYSTEMS) / 500
    targets = [
        (f"{total:.3f} s together (under {allowed:.3f} s, a 500th of the published time)", total < allowed),
        ("every volume at or below the published one, to its printed digits", are_tight),
        (f"{peak:.0f} MB at most (under {_MOST_MEGABYTES} MB)", peak < _MOST_MEGABYTES),
    ]
    show("The ten systems. Time covers modelling and solve; memory also covers the resampled tubes.", rows, targets)


def with_both_strategies() -> None:
    rows = [["system", "strategy", "time", "end width", "bisections", "volume"]]
    are_tight, slow, slower = True, [], []
    for index, system in enumerate(SYSTEMS):
        label, name = f"{index + 1} {system.script}", f"paper-{index + 1}"
        rows.append([label, "published", f"{system.seconds} s", system.end_width, "", ", ".join(system.volumes)])
        theirs, default = _measure(index, {"strategy": name}), _measure(index, {})
        for strategy, (seconds, width, volumes, _, bisections) in ((name, theirs), ("default", default)):
            sizes = f"{width:.4g}", f"{bisections}", ", ".join(f"{volume:.4g}" for volume in volumes)
            rows.append(["", strategy, f"{seconds * 1e3:.0f} ms", *sizes])
        are_tight &= all(own <= 1.1 * float(other) for own, other in zip(theirs[2], system.volumes, strict=True))
        slow += [label] * (theirs[0] > system.seconds / 10)
        slower += [label] * (default[0] > theirs[0])
    targets = [
        ("the paper's strategies reach its volumes within 10%", are_tight),
        ("they take a tenth of the published time" + "".join(f"; not {label}" for label in slow), not slow),
        ("the default is no slower" + "".join(f"; not on {label}" for label in slower), not slower),
    ]
    show("The paper's Tables 1 to 3, with its strategies and with the default.", rows, targets)


BENCHMARKS = {"systems": against_the_paper, "tables": with_both_strategies}
