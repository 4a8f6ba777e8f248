"""Linear programmes in floating point, by HiGHS. Their solutions are hints."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from contractors.arithmetic.boxes import Boxes, Floats, Indices
from dacsp.linear.scaling import equilibrate

_OPTIONS = {"presolve": False, "primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_INDEPENDENT = 1e-9
_FAR = 1e9  # half-widths of the box: a row's limit that lies farther out is as good as infinite


class Corner(NamedTuple):
    point: Floats
    rows: Indices  # independent ones that are tight there
    inverse: Floats  # of their matrix


def _minimise(objective: Floats, rows: Floats, limits: Floats, bounds: Any = (None, None)) -> Any:
    """The result of `linprog`, or None if it has no optimum."""
    from scipy.optimize import linprog  # slow to load, and a box with one unsafe row does not need it

    if not all(np.isfinite(each).all() for each in (objective, rows, limits)):
        return None
    result = linprog(objective, rows, limits, bounds=bounds, method="highs-ds", options=_OPTIONS)
    return result if result.status == 0 else None


def _in_units(rows: Floats, limits: Floats) -> tuple[Floats, Floats, Floats]:
    """The same inequalities on `a / units`, with entries near 1."""
    factors, units = equilibrate(sparse.coo_array(np.column_stack([rows, limits])))
    return factors[:, None] * rows * units[:-1], factors * limits * units[-1], units[:-1] / units[-1]


def guess_member(rows: Floats, limits: Floats) -> Floats:
    """A point well inside, if there is one: it is then a member in exact arithmetic too."""
    rows, limits, units = _in_units(rows, limits)
    table, bounds = np.column_stack([rows, np.ones(len(rows))]), [(None, None)] * len(units) + [(None, 1)]
    result = _minimise(-np.eye(len(bounds))[-1], table, limits, bounds)
    return np.zeros(len(units)) if result is None else np.asarray(units * result.x[:-1])


def guess_radii(rows: Floats, limits: Floats) -> Floats:
    """How far each coefficient gets from zero. They are positive, and infinite where HiGHS finds no bound."""
    rows, limits, units = _in_units(rows, limits)
    radii = np.full(len(units), 1e-6)
    for column, axis in enumerate(np.eye(len(units))):
        for result in (_minimise(axis, rows, limits), _minimise(-axis, rows, limits)):
            radii[column] = max(radii[column], np.inf if result is None else abs(result.fun))
    return np.asarray(radii * units)


def guess_corner(objective: Floats, rows: Floats, limits: Floats) -> Corner | None:
    """Where the objective is greatest. The rows are to have entries near 1."""
    result = _minimise(-objective / (np.abs(objective).max() or 1), rows, limits)
    if result is None:
        return None
    chosen, rest = [], rows[order := np.lexsort([result.slack, result.ineqlin.marginals])]
    for _ in objective:
        lengths = np.linalg.norm(rest, axis=1)
        first = int(np.argmax(lengths >= _INDEPENDENT * lengths.max()))
        chosen.append(order[first])
        rest = rest - np.outer(rest @ rest[first], rest[first]) / lengths[first] ** 2
    return Corner(result.x, np.array(chosen), np.asarray(np.linalg.pinv(rows[chosen]), float))


def guess_deepest(forms: Floats, rows: Floats, limits: Floats, box: Boxes) -> tuple[Floats, Floats]:
    """The point of a polytope where the largest of the scaled forms is least, and the forms' dual multipliers."""
    centre, radius = box[:, 0] / 2 + box[:, 1] / 2, box[:, 1] / 2 - box[:, 0] / 2
    slopes = np.vstack([forms[:, 1:], rows]) * radius
    room = np.concatenate([-forms[:, 0] - forms[:, 1:] @ centre, limits - rows @ centre])
    scales = np.maximum(np.abs(slopes).sum(axis=1), np.abs(room) / _FAR)
    scales[scales == 0] = 1
    is_form = np.arange(len(room)) < len(forms)
    # A row of the polytope that does not vary over the box holds on all of it, whatever rounding says.
    room[~is_form & ~slopes.any(axis=1)] = 0
    table = np.column_stack([slopes / scales[:, None], -1.0 * is_form])
    result = _minimise(np.eye(len(box) + 1)[-1], table, room / scales, [(-1, 1)] * len(box) + [(None, None)])
    if result is None:
        return centre, np.zeros(len(forms))
    multipliers = np.maximum(-result.ineqlin.marginals / scales, 0)[is_form]
    return centre + radius * result.x[:-1], np.nan_to_num(multipliers)
