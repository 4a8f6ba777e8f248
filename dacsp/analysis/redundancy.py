"""Choosing as many equations as there are trajectories. The choice is a hint: the others are still checked."""

from collections.abc import Collection, Sequence

import numpy as np

from contractors.expressions.expression import Expression
from contractors.expressions.functions import der
from contractors.expressions.traversal import leaves
from dacsp.analysis.dynamics import Equation, orders_in, split_derivative
from dacsp.analysis.matching import match
from dacsp.analysis.sampling import sample_gradients

_SAMPLES, _INDEPENDENT = 8, 1e-8


def essential(equations: Sequence[Equation], unknown: Collection[Expression]) -> list[Equation]:
    """Repeated equations are the first to go. Of the constraints, those on positions outlast those on velocities."""
    if len(equations) <= len(unknown):
        return list(equations)
    rows = [[leaf for leaf in leaves([residual]) if split_derivative(leaf)[0] in unknown] for _, residual in equations]
    repeats, depths = _repeats([residual for _, residual in equations]), _depths(rows)
    ranked = sorted(range(len(rows)), key=lambda index: (repeats[index], depths[index] > 0, -depths[index]))
    chosen = set(match({index: orders_in(rows[index]) for index in ranked}).owners.values())
    return [equation for index, equation in enumerate(equations) if index in chosen]


def _repeats(residuals: list[Expression]) -> list[bool]:
    """Whether each gradient is a combination of the earlier ones."""
    gradients = sample_gradients(residuals, _SAMPLES)
    if not len(gradients):
        return [False] * len(residuals)
    rest = gradients[0] / np.maximum(np.linalg.norm(gradients[0], axis=1, keepdims=True), 1e-300)
    repeats = []
    for index, row in enumerate(rest):
        size = np.linalg.norm(row)
        repeats.append(bool(size < _INDEPENDENT))
        if not repeats[-1]:
            rest[index + 1 :] -= np.outer(rest[index + 1 :] @ row, row) / size**2
    return repeats


def _depths(rows: list[list[Expression]]) -> list[int]:
    """About how many derivatives take each to an algebraic trajectory. 0 if it has a highest derivative."""
    orders, far = orders_in(leaf for row in rows for leaf in row), len(rows)
    tops = {der(x, order) for x, order in orders.items()}
    distances = {x: far if order else 0 for x, order in orders.items()}

    def depth(row: list[Expression]) -> int:
        return min((distances[x] + orders[x] - order for x, order in map(split_derivative, row)), default=0)

    has_changed = True
    while has_changed:
        has_changed = False
        for row in rows:
            reached = depth(row)
            for x in (split_derivative(leaf)[0] for leaf in row if leaf in tops):
                has_changed |= reached < distances[x]
                distances[x] = min(distances[x], reached)
    return [depth(row) if tops.isdisjoint(row) else 0 for row in rows]
