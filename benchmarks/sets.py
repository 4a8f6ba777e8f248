"""Boxes of starts at a proved gap of 1%, and the time at which models break down on the double pendulum."""

import math
import runpy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import best_times, in_new_process, peak_megabytes, show
from benchmarks.orbits import ORBITS
from contractors._kernel import Basis
from contractors.models.spaces import MOST_FAMILY_BYTES, space_of
from contractors.models.starts import Starts
from dacsp.analysis.assembly import analyse

_FOLDER = Path(__file__).parents[1] / "problems" / "sets"
_Rates = Callable[[Any], Sequence[float]]


def _script(name: str) -> dict[str, Any]:
    return runpy.run_path(str(_FOLDER / f"{name}.py"))


def _laub_loomis(state: Any) -> list[float]:
    a, b, c, d, e, f, g = state
    first = [1.4 * c - 0.9 * a, 2.5 * e - 1.5 * b, 0.6 * g - 0.8 * b * c, 2 - 1.3 * c * d]
    return [*first, 0.7 * a - d * e, 0.3 * a - 3.1 * f, 1.8 * f - 1.5 * b * g]


def _double_pendulum(state: Any) -> list[float]:
    a, b, u, v = state
    cosine, sine = math.cos(b), math.sin(b)
    first, second = sine * (u + v) ** 2 - 19.62 * math.sin(a), -9.81 * math.sin(a + b) - sine * u**2
    determinant = 2 - cosine**2
    return [u, v, (first - cosine * second) / determinant, ((2 + cosine) * second - (1 + cosine) * first) / determinant]


def _digester() -> _Rates:
    from scipy.optimize import brentq

    balances = _script("anaerobic_digester")["balances"]

    def rates(state: Any) -> list[float]:
        values = state.tolist()
        h = brentq(lambda v: balances(*values, v, 0)[1], 1e-3, 10, xtol=1e-15)
        co2 = brentq(lambda v: balances(*values, h, v)[2], 0, 1, xtol=1e-15)
        return list(balances(*values, h, co2)[0])

    return rates


@dataclass(frozen=True)
class Box:
    """Its rival is CAPD on a grid, with the seconds recorded for that, or else the yardstick on one trajectory."""

    name: str
    capd_seconds: float | None = None
    field: Callable[[], _Rates] | None = None
    start: Sequence[float] = ()
    end: float = 0


BOXES = [
    Box("van_der_pol", capd_seconds=2.0),
    Box("lotka_volterra", capd_seconds=1.2),
    Box("laub_loomis", None, lambda: _laub_loomis, [1.2, 1.05, 1.5, 2.4, 1, 0.1, 0.45], 20),
    Box("double_pendulum", None, lambda: _double_pendulum, [0.75 * math.pi, -0.55 * math.pi, 0.43, 0.67], 4),
    Box("anaerobic_digester", None, _digester, [5, 5, 0.2, 1, 1, 1, 11, 19, 17], 10),
]


def _measure(index: int) -> tuple[float, float, float, int, float]:
    """The time, that of the rival, the gap, the pieces and the memory."""
    box, results = BOXES[index], []

    def solve() -> None:
        results.append(_script(box.name)["problem"].solve(gap=0.01, workers=1))

    (first,), memory = best_times([solve], 1), peak_megabytes()
    (result,) = results
    if result.status != "solved":
        raise RuntimeError(f"{box.name}: {result.message}")
    repeats = min(5, int(10 / first))
    if box.field is None:
        orbit = next(orbit for orbit in ORBITS if orbit.name == "Van der Pol")
        own, yardstick = best_times([solve, orbit.simulate], 5)
        rival = (box.capd_seconds or 0) * yardstick / orbit.yardstick_seconds
    else:
        from scipy.integrate import solve_ivp

        rates, span = box.field(), (0, box.end)
        (own,) = best_times([solve], repeats)
        (rival,) = best_times(
            [lambda: solve_ivp(lambda _, s: rates(s), span, box.start, "DOP853", rtol=1e-12, atol=1e-12)], 5
        )
    return min(own, first), rival, max(s.gap for s in result.solutions), result.statistics.fates.count("kept"), memory


def boxes() -> None:
    rows, targets = [["problem", "gap", "pieces", "time", "rival", "its time", "memory"]], []
    for index, box in enumerate(BOXES):
        own, rival, gap, pieces, memory = in_new_process(_measure, index)
        if box.field is None:
            name, target = "CAPD's grid, scaled", (f"{rival / own:.0f} times as fast (at least 10)", rival >= 10 * own)
        else:
            name, target = "yardstick", (f"{own / rival:.0f} yardstick runs (at most 1,000)", own <= 1000 * rival)
        rows.append([box.name, f"{gap:.2%}", str(pieces), f"{own:.3f} s", name, f"{rival:.3f} s", f"{memory:.0f} MB"])
        targets.append((f"{box.name}: {target[0]}, in under 1 GB", target[1] and memory < 1000))
    show(
        "Boxes of starts. CAPD is not run: its recorded time is scaled by SciPy's DOP853, the yardstick.", rows, targets
    )


def breakdown() -> None:
    """As in section 5.1 of Rajyaguru et al.: one piece, until no step can be proved."""
    analysis = analyse(_script("double_pendulum")["problem"]._model())
    network, span = analysis.network, analysis.root.tube.instants
    starts, tape = Starts(network, None, network.unknowns(analysis.root)), network.field.pieces.tapes[0]

    def reach(order: int, basis: Basis, has_ellipsoid: bool) -> str:
        space = space_of(1, order, basis)
        hints = 1e-12, 1e-15, 1e-6, np.inf, MOST_FAMILY_BYTES
        pipe = space.integrate(tape, starts.models(space), span, True, has_ellipsoid, *hints, lambda: False)
        return f"{pipe.reach[1]:.2f}"

    kinds = [(basis, has_ellipsoid) for basis in Basis for has_ellipsoid in (False, True)]
    rows = [["order", *(f"{basis.name.title()}, {'ellipsoid' if e else 'interval'}" for basis, e in kinds)]]
    rows += [[str(order or "intervals"), *(reach(order, *kind) for kind in kinds)] for order in (0, 1, 3, 5, 7)]
    show(
        "The double pendulum without bisection: the time at which the enclosure breaks down. The span ends at 4.", rows
    )


BENCHMARKS = {"sets": boxes, "breakdown": breakdown}
