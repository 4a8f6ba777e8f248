"""The parts of a system, as users see them."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Fractions: TypeAlias = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Decoupling:
    """März's decoupling of the stacked system `E z' = A z`. The arrays hold exact `Fraction`s.

    The differential part `y = differential @ z` solves `y' = dynamics @ y`. A solution is `y` plus its algebraic parts
    `part @ y`, one for each `part` in `algebraic`, with the most hidden one first.
    """

    projectors: tuple[Fractions, ...]  # Q_0, Q_1, ... with Q_j Q_i = 0 for j > i
    differential: Fractions
    dynamics: Fractions
    algebraic: tuple[Fractions, ...]
    consistent_space: Fractions  # its columns are a basis
    projection: Fractions  # onto that space, along the infinite eigenspace
