"""Hints for messages: the constraint that a start breaks, and the equation that has become singular."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from contractors.arithmetic.boxes import Boxes, entire, magnitudes, mignitudes, points
from contractors.domains.domain import Domain
from contractors.enclosures.consistency import is_refuted
from contractors.enclosures.grids import natural_grid
from contractors.enclosures.marching import Failure
from contractors.enclosures.sampler import Sampler
from contractors.expressions.algebra import ZERO
from contractors.expressions.constraint import Constraint
from contractors.relations.piecewise import TimedTape
from dacsp.analysis.assembly import Analysis
from dacsp.analysis.dynamics import Pivot
from dacsp.results.report import listed

_SHRUNK = 0.02  # a pivot that has fallen to this share of its size counts as vanishing
_SLICES = 1024


def broken_constraint(analysis: Analysis) -> str | None:
    """The first invariant that the conditions at instants are proved to contradict, if they allow those before it."""
    conditions, rows = analysis.network.conditions, list(analysis.consistency)
    box = entire(len(conditions.inputs))

    def refutes(count: int) -> bool:
        ranges = conditions.ranges.outer.copy()
        ranges[rows[count:]] = entire()
        return is_refuted(conditions.tape, ranges, box, np.arange(len(box)))

    if not rows or not refutes(len(rows)) or not (count := bisect_left(range(len(rows)), True, key=refutes)):
        return None
    return f"the given values are inconsistent with {analysis.consistency[rows[count - 1]]}"


def always_singular(analysis: Analysis) -> str | None:
    for pivot, (start, _) in analysis.lowering.plan.pivots:
        if pivot.value is ZERO:
            return (
                f"the system Jacobian of {_named(pivot.sources)} is singular from t = {start} on, although the "
                "structure is not. The equations may repeat each other: replace one of them"
            )
    return None


def singular_at(analysis: Analysis, domain: Domain, failure: Failure) -> str | None:
    """The equation whose pivot vanishes where a flow has stopped."""
    instants = np.stack([domain.instant(analysis.network.anchor.label), points(failure.time)])
    pivots = [
        pivot
        for pivot, window in analysis.lowering.plan.pivots
        if float(window[0]) - 1e-9 <= failure.time <= float(window[1]) + 1e-9
    ]
    if not pivots:
        return None
    first, last = Sampler(analysis.network, domain, is_plain=True).at(_tape(analysis, pivots), instants).boxes
    shares = np.nan_to_num(mignitudes(last) / magnitudes(first), nan=0)
    return _singular(pivots[int(shares.argmin())]) if shares.min() < _SHRUNK else None


def singular_along(analysis: Analysis, domain: Domain) -> str | None:
    """The same for a domain that the flow has crossed, where a trajectory is only a formula of the states."""
    if not (pivots := analysis.lowering.plan.pivots) or not domain.is_crossed:
        return None
    grid = natural_grid(domain, 0, analysis.network.special_gates - 1, _SLICES, _SLICES)
    tape = _tape(analysis, [pivot for pivot, _ in pivots])
    values: Boxes = Sampler(analysis.network, domain, is_plain=True).across(tape, grid[None]).envelopes
    for index, column in np.argwhere(mignitudes(values) == 0):
        pivot, (start, end) = pivots[column]
        if float(start) <= grid[index, 1] <= float(end):
            return f"near t = {grid[index, 0]:.3g}, {_singular(pivot)}"
    return None


def _tape(analysis: Analysis, pivots: Sequence[Pivot]) -> TimedTape:
    return analysis.timed_tape([analysis.lowering.timed(pivot.value) for pivot in pivots])


def _singular(pivot: Pivot) -> str:
    if pivot.is_kink:
        return f"{pivot.sources[0]} has a kink there, and has to be differentiated. Use a smooth function instead"
    return (
        f"the Jacobian of {_named(pivot.sources)} is singular there or nearly so, as at a fold or where branches "
        "cross. Shorten the time span"
    )


def _named(equations: Sequence[Constraint]) -> str:
    return listed([str(equation) for equation in dict.fromkeys(equations)], 4)
