"""Six initial value problems. One field serves both dacsp and SciPy."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import dacsp

EXACT = SimpleNamespace(sin=dacsp.sin, sqrt=dacsp.sqrt, ratio=Fraction)
FLOATS = SimpleNamespace(sin=math.sin, sqrt=math.sqrt, ratio=lambda p, q: p / q)


@dataclass(frozen=True)
class Orbit:
    name: str
    field: Callable[[Any, Any], Sequence[Any]]  # of the state and of EXACT or FLOATS
    start: Callable[[Any], Sequence[Any]]
    end: float
    # CAPD 6.1 (C0Rect2Set, order 20), and SciPy's DOP853 on the same machine.
    capd_seconds: float
    capd_width: float
    yardstick_seconds: float

    def solve(self) -> tuple[dacsp.Result, list[dacsp.Expression]]:
        problem, start = dacsp.Problem(time=(0, self.end)), self.start(EXACT)
        state = [problem.trajectory(f"x{index}") for index in range(len(start))]
        for x, rate, value in zip(state, self.field(state, EXACT), start, strict=True):
            problem.add(dacsp.der(x) == rate, x(0) == value)
        return problem.solve(tol=1e-15, workers=1), state

    def simulate(self) -> Any:
        from scipy.integrate import solve_ivp

        span, start = (0, self.end), self.start(FLOATS)
        return solve_ivp(lambda _, s: self.field(s.tolist(), FLOATS), span, start, "DOP853", rtol=1e-12, atol=1e-12)


def _lorenz(s: Any, use: Any) -> list[Any]:
    return [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - use.ratio(8, 3) * s[2]]


def _roessler(s: Any, _: Any) -> list[Any]:
    return [-s[1] - s[2], s[0] + 0.2 * s[1], 0.2 + s[2] * (s[0] - 5.7)]


def _kepler(s: Any, _: Any) -> list[Any]:
    pull = (s[0] ** 2 + s[1] ** 2) ** -1.5
    return [s[2], s[3], -s[0] * pull, -s[1] * pull]


def _lorenz_96(s: Any, _: Any) -> list[Any]:
    return [(s[(i + 1) % len(s)] - s[i - 2]) * s[i - 1] - s[i] + 8 for i in range(len(s))]


def lorenz_96(states: int) -> Orbit:
    """The figures of the peers are those for 20 states."""
    return Orbit("Lorenz-96", _lorenz_96, lambda _: [8 + 1 / 64] + [8] * (states - 1), 5, 1.340, 3.2e-6, 0.080)


ORBITS = [
    Orbit("Lorenz", _lorenz, lambda _: [15, 15, 36], 20, 0.080, 5.0e-4, 0.156),
    Orbit("Roessler", _roessler, lambda _: [0, -8, 1 / 32], 100, 0.047, 1.5e-9, 0.148),
    Orbit(
        "Van der Pol", lambda s, _: [s[1], (1 - s[0] ** 2) * s[1] - s[0]], lambda _: [2, 0], 100, 0.058, 2e-12, 0.167
    ),
    Orbit("Pendulum", lambda s, use: [s[1], -use.sin(s[0])], lambda _: [1, 0], 100, 0.024, 2.8e-12, 0.059),
    Orbit("Kepler", _kepler, lambda use: [0.5, 0, 0, use.sqrt(3)], 62.75, 0.172, 3.9e-9, 0.065),
    lorenz_96(20),
]
