"""An objective that is a sum of squares, plus a rest.

A mean value form of the whole sum loses the curvature of the squares, which is most of what a fit has. Instead, for
any numbers p,

    rest + |r|^2  =  (rest + 2 p . r - |p|^2)  +  |r - p|^2.

The bracket is linear in the residuals r, and bounds the objective from below. The nearer p is to the residuals of the
best point, the tighter that is. What the bracket leaves of the best value bounds |r - p|.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from contractors._kernel import Op, apply_arrays, centres, matmul
from contractors.arithmetic.boxes import Boxes, Floats, add, between, multiply, points, subtract, widths
from contractors.enclosures.chart import Chart
from contractors.expressions.algebra import ONE, ZERO, negative, over, plus, times
from contractors.expressions.expression import Expression, operation

_MOST_TERMS = 1_000_000  # a shared part counts each time
_MOST_PIVOTS = 8


@dataclass(frozen=True, eq=False)
class Tangent:
    form: Boxes  # of the bracket
    least: float
    misses: Boxes  # the forms of r - p

    def rows(self, best: float) -> tuple[Boxes, Boxes]:
        """Forms and their ranges. For any y, |y . (r - p)| <= |y| |r - p|; the pseudo-inverse isolates coordinates."""
        inverse = points(np.nan_to_num(np.linalg.pinv(centres(self.misses)[:, 1:])))
        room = subtract(points(best), points(self.least))
        squared = multiply(matmul(multiply(inverse, inverse), np.ones((len(self.misses), 1, 2)))[:, 0], room)
        radii = apply_arrays(Op.SQRT, squared, squared)[:, 1]
        forms = np.concatenate([matmul(inverse, self.misses), self.form[None]])
        return forms, np.concatenate([between(-radii, radii), [[-np.inf, best]]])


@dataclass(frozen=True, eq=False)
class Squares:
    parts: list[Expression]  # the rest, then the residuals

    @staticmethod
    def of(objective: Expression) -> Squares | None:
        rest, residuals, waiting = ZERO, list[Expression](), [(ONE, objective)]
        for _ in range(_MOST_TERMS):
            if not waiting:
                return Squares([rest, *residuals]) if residuals else None
            weight, node = waiting.pop()
            a, b = (node.operands[0], node.operands[-1]) if node.operands else (node, node)
            if node.kind in (Op.ADD, Op.SUB):
                waiting += [(weight, a), (weight if node.kind is Op.ADD else negative(weight), b)]
            elif node.kind is Op.NEG:
                waiting.append((negative(weight), a))
            elif node.kind in (Op.MUL, Op.DIV) and b.bounds is not None:
                waiting.append(((times if node.kind is Op.MUL else over)(weight, b), a))
            elif node.kind is Op.MUL and a.bounds is not None:
                waiting.append((times(weight, a), b))
            elif node.kind is Op.SQR and weight.bounds is not None and weight.bounds[0] > 0:
                residuals.append(times(operation(Op.SQRT, weight), a))
            else:
                rest = plus(rest, times(weight, node))
        return None

    def tangent(self, forms: Boxes, chart: Chart) -> Tangent | None:
        """From the forms of the parts."""
        if not (np.abs(forms).max() < 1e100 and len(chart.box) and np.abs(chart.box).max() < 1e100):
            return None
        model = centres(forms)
        touch = points(model[1:, 0] + model[1:, 1:] @ _best_point(model, chart.box))
        form = add(forms[0], matmul(add(touch, touch)[None], forms[1:])[0])
        form[0] = subtract(form[0], matmul(touch[None], touch[:, None])[0, 0])
        misses = forms[1:].copy()
        misses[:, 0] = subtract(misses[:, 0], touch)
        least = float(chart.ranges(form)[0])
        return Tangent(form, least, misses) if least > -np.inf else None


def _best_point(model: Floats, box: Boxes) -> Floats:
    """A hint: where in the box the linear model of the parts gives the least objective.

    It is a primal-dual active set method. On these tiny problems SciPy's costs more than the integration.
    """
    middle, radii = centres(box), widths(box) / 2
    matrix, misses = model[1:, 1:] * radii, model[1:, 0] + model[1:, 1:] @ middle
    curvature, slope = matrix.T @ matrix, matrix.T @ misses + model[0, 1:] * radii / 2
    diagonal = curvature.diagonal() * (1 + 1e-13) + 1e-13 * np.abs(slope) + 1e-300
    np.fill_diagonal(curvature, diagonal)
    shares, sides = np.zeros(len(box)), np.zeros(len(box))
    for _ in range(_MOST_PIVOTS):
        free, shares = sides == 0, sides.copy()
        with suppress(np.linalg.LinAlgError):
            shares[free] = np.linalg.solve(curvature[np.ix_(free, free)], -(slope + curvature @ sides)[free])
        pushed = shares - (slope + curvature @ shares) / diagonal
        sides, before = np.where(np.abs(pushed) > 1, np.sign(pushed), 0), sides
        if (sides == before).all():
            break
    point: Floats = middle + np.nan_to_num(shares).clip(-1, 1) * radii
    return point
