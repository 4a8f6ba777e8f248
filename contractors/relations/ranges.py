"""The ranges that a list of expressions must stay in."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from contractors._kernel import Grade
from contractors.arithmetic.boxes import Boxes, Mask, is_inside, overlap
from contractors.expressions.algebra import ZERO, minus
from contractors.expressions.constraint import Constraint


@dataclass(frozen=True, eq=False)
class Ranges:
    """A bound such as 0.1 is known only by its enclosure. So the true range holds `inner` and lies in `outer`."""

    outer: Boxes
    inner: Boxes  # its ends may be reversed
    is_equation: Mask  # two different bounds may have one enclosure, and nothing between them

    @staticmethod
    def of(constraints: Sequence[Constraint]) -> Ranges:
        """The bounds of the constraints must be known constants."""
        outer, inner = [], []
        for constraint in constraints:
            low = (-math.inf, -math.inf) if constraint.lower is None else constraint.lower.bounds
            high = (math.inf, math.inf) if constraint.upper is None else constraint.upper.bounds
            assert low is not None and high is not None
            outer.append((low[0], high[1]))
            least, most = low[1], high[0]
            if constraint.is_strict:
                # A double is above a bound exactly if it is at least the next double.
                least = least if constraint.lower is None else math.nextafter(least, math.inf)
                most = most if constraint.upper is None else math.nextafter(most, -math.inf)
            inner.append((least, most))
        is_equation = np.array([constraint.is_equation for constraint in constraints], dtype=bool)
        return Ranges(np.array(outer).reshape(-1, 2), np.array(inner).reshape(-1, 2), is_equation)

    def hold(self, values: Boxes, grades: NDArray[np.uint8]) -> Mask:
        """Where each expression is certainly defined and in its range."""
        return is_inside(values, self.inner) & (grades < Grade.DOUBTFUL)

    def fail(self, values: Boxes) -> Mask:
        """Where each expression is certainly undefined or out of its range."""
        return ~overlap(values, self.outer) | (values[..., 0] > values[..., 1])


def with_constant_bounds(constraint: Constraint) -> Iterator[Constraint]:
    """The same, as one or two constraints whose bounds are known constants."""
    value, low, high = constraint.expression, constraint.lower, constraint.upper
    if all(bound is None or bound.bounds is not None for bound in (low, high)):
        yield constraint
        return
    for bound, is_lower, is_upper in [(low, True, True)] if low is high else [(low, True, False), (high, False, True)]:
        if bound is None:
            continue
        if bound.bounds is not None:
            varying, limit = value, bound
        elif value.bounds is not None:
            varying, limit, is_lower, is_upper = bound, value, is_upper, is_lower
        else:
            varying, limit = minus(value, bound), ZERO
        yield replace(
            constraint, expression=varying, lower=limit if is_lower else None, upper=limit if is_upper else None
        )
