"""Contracting tubes by hand. Each function narrows its tubes in place, and leaves them empty if nothing is left."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from contractors._kernel import contract_derivative as contract_cells
from contractors._kernel import meet
from contractors.arithmetic.boxes import Boxes, empty, entire
from contractors.arithmetic.interval import Interval, as_interval
from contractors.arithmetic.mode import in_default_mode
from contractors.catalogue.derived import possible_offsets, unshifted
from contractors.catalogue.evaluation import locate, spread
from contractors.domains.tube import Tube, cell_times, to_interval, with_gates
from contractors.errors import ProblemError
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Kind, symbol
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves
from contractors.relations.field import with_time
from contractors.relations.ranges import Ranges, with_constant_bounds


@in_default_mode
def contract_derivative(x: Tube, v: Tube) -> None:
    """CtcDeriv: `v` holds the derivative of `x` at almost all times."""
    _require_alike(x, v)
    slopes = np.ascontiguousarray(v.envelopes)
    if not contract_cells(x.instants, x.cells, slopes):
        x.cells[:] = empty()


@in_default_mode
def contract_value(instant: Interval | float, value: Interval | float, x: Tube, v: Tube) -> tuple[Interval, Interval]:
    """Ceval: `x(instant) == value`, where `v` holds the derivative of `x`. Returns the narrowed instant and value."""
    _require_alike(x, v)
    times, values = _bounds(instant), _bounds(value)[None]
    if times[0] < x.instants[0, 0] or times[1] > x.instants[-1, 1]:
        raise ProblemError(f"the instant {instant} reaches outside the tube's time span")
    if times[0] <= times[1] and not x.is_empty:
        times, found = locate(x.bounds, times, values)
        if meet(values, found):
            rows, reached = spread(x, times, values, lambda first, last: v.envelopes[first:last])
            if meet(gates := x.cells[rows].copy(), reached):
                x.cells[rows] = gates
                return to_interval(times), to_interval(values[0])
    x.cells[:] = empty()
    return Interval.empty(), Interval.empty()


@in_default_mode
def contract_delay(delay: Interval | float, x: Tube, y: Tube) -> Interval:
    """`y(t) == x(t - delay)` wherever both times are in the span. Returns the narrowed delay."""
    _require_alike(x, y)
    offsets = -_bounds(delay)[::-1]
    if not np.isfinite(offsets).all():
        raise ProblemError(f"the delay {delay} must be bounded, and not empty")
    # Only the slices of y that certainly read x can refute a delay.
    is_read = np.isfinite(unshifted(Tube(x.instants, np.zeros_like(x.cells)), x.instants, -offsets[::-1])[:, 0])
    known = Tube(y.instants, y.cells.copy())
    known.envelopes[~is_read] = entire()
    offsets = empty() if x.is_empty or y.is_empty else possible_offsets(known, x, offsets)
    for target, source, shift in ((y, x, -offsets[::-1]), (x, y, offsets)):
        envelopes = target.envelopes[:, 0].copy()
        if shift[0] > shift[1] or not meet(envelopes, unshifted(source, x.instants, shift)):
            x.cells[:] = y.cells[:] = empty()
            return Interval.empty()
        target.envelopes[:, 0] = envelopes
        meet(target.cells, with_gates(target.envelopes))
    return to_interval(-offsets[::-1])


@in_default_mode
def contract_pointwise(constraint: Callable[..., Constraint], *tubes: Tube) -> None:
    """HC4 on each gate and slice. `constraint(t, x, y, ...)` gets the time and one expression for each tube."""
    if not tubes:
        raise ProblemError("contract_pointwise needs a tube")
    _require_alike(*tubes)
    inputs = [symbol(Kind.TIME, "t", None), *(symbol(Kind.TRAJECTORY, f"x{k}", None) for k in range(len(tubes)))]
    stated = constraint(*inputs)
    if not isinstance(stated, Constraint) or stated.window is not None or not {*leaves(stated.parts)} <= {*inputs}:
        raise ProblemError(f"{stated!r} must be one constraint on the present values of the tubes, with no window")
    rows = list(with_constant_bounds(stated))
    varying = with_time(cell_times(tubes[0].instants), np.concatenate([tube.cells for tube in tubes], axis=1))
    is_left = compile_tape([row.expression for row in rows], inputs).hc4(
        entire(0), varying, Ranges.of(rows).outer, 0.01
    )
    for column, tube in enumerate(tubes, 1):
        tube.cells[:, 0] = varying[:, column] if is_left else empty()


def _bounds(value: Interval | float) -> Boxes:
    interval = as_interval(value)
    return np.array([interval.lo, interval.hi])


def _require_alike(*tubes: Tube) -> None:
    for tube in tubes:
        if not isinstance(tube, Tube) or tube.cells.shape[1] != 1:
            raise TypeError(f"expected a Tube of one function, not {tube!r}")
        if tube.instants is not tubes[0].instants and not np.array_equal(tube.instants, tubes[0].instants):
            raise ProblemError("the tubes must have the same gates: build one with Tube.over(other.times)")
