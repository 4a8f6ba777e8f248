"""The times that unknown instants and delays can reach. They must stay in the span."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

from contractors._kernel import Op
from contractors.arithmetic.interval import Interval, apply
from contractors.errors import ProblemError
from contractors.expressions.algebra import ONE, minus
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import HAS_READING, Expression, Kind
from contractors.expressions.traversal import leaves, postorder
from dacsp.analysis.affine import linear_terms
from dacsp.model import Model

_ENTIRE = Interval(-math.inf, math.inf)
_ROUNDING = 2.0**-48  # of the span's size; so little beyond an end counts as that end


class Reach:
    """It knows the constant bounds that constraints give to an expression at all times."""

    def __init__(self, model: Model) -> None:
        self._model, self._span = model, model.scope.span

    @cached_property
    def _known(self) -> dict[Expression, Interval]:
        ranges = [(x, float(tube.lower.min()), float(tube.upper.max())) for x, tube in self._model.measured.items()]
        for constraint in (*self._model.domains.values(), *self._model.constraints):
            if isinstance(constraint, Constraint) and constraint.window is None:
                lo, hi = (None if bound is None else bound.bounds for bound in (constraint.lower, constraint.upper))
                if lo is None or hi is None or lo[0] <= hi[1]:
                    ranges.append((constraint.expression, lo[0] if lo else -math.inf, hi[1] if hi else math.inf))
        known: dict[Expression, Interval] = {}
        for expression, least, most in ranges:
            known[expression] = known.get(expression, _ENTIRE) & Interval(least, most)
        return known

    def of(self, instant: Expression, times: Interval | None = None) -> Interval:
        """The values while the time is in `times`, and a variable of integration between the start and the time."""
        span = self.window(None)
        times, start = span if times is None else times, Interval(span.lo, span.lo)
        moving = {leaf for leaf in leaves([instant]) if leaf.kind in (Kind.TIME, Kind.PAST)}
        if not moving or (terms := linear_terms(instant, moving)) is None or not instant.is_total:
            return self._evaluated(instant, times, start | times)
        # A linear function has its extremes at the corners.
        factors, reached = (
            {key: self._evaluated(factor, times, times) for key, factor in terms.items()},
            Interval.empty(),
        )
        for now in (Interval(times.lo, times.lo), Interval(times.hi, times.hi)):
            for then in (start, now):
                values = (
                    f if key is ONE else f * (now if key.kind is Kind.TIME else then) for key, f in factors.items()
                )
                reached |= sum(values, Interval(0, 0))
        return reached & self._known.get(instant, _ENTIRE)

    def is_past(self, instant: Expression, time: Expression) -> bool:
        """Whether an instant is certainly not after the present."""
        return self.of(minus(instant, time)).hi <= 0

    def window(self, window: tuple[Expression, Expression] | None) -> Interval:
        ends = window or self._span
        assert ends is not None and ends[0].bounds is not None and ends[1].bounds is not None
        return Interval(*ends[0].bounds) | Interval(*ends[1].bounds)

    def require_inside(
        self,
        roots: Iterable[Expression],
        window: tuple[Expression, Expression] | None,
        context: object,
        is_query: bool = False,
    ) -> None:
        """A query may name an unknown instant whose domain is too wide, since the solutions may keep it inside."""
        # A plain instant is checked where its value is lowered.
        if self._span is None or not (roots := [root for root in roots if root.holds & HAS_READING]):
            return
        span = self.window(None)
        margin = _ROUNDING * max(abs(span.lo), abs(span.hi))
        waiting, seen = [(leaf, self.window(window)) for leaf in leaves(roots)], set()
        while waiting:
            leaf, times = waiting.pop()
            if not leaf.operands or (leaf, times.lo, times.hi) in seen:
                continue
            seen.add((leaf, times.lo, times.hi))
            if leaf.kind is Kind.AT:
                waiting += [(inner, times) for inner in leaves(leaf.operands[1:])]
                times = self.of(leaf.operands[1], times)
                if is_query and not leaf.is_timed:
                    times &= span
                elif times.lo < span.lo - margin or times.hi > span.hi + margin:
                    raise ProblemError(self._complaint(leaf, times, context))
            elif leaf.kind is Kind.INTEGRAL:
                times = Interval(span.lo, max(times.hi, span.lo))
            if not times.is_empty:
                waiting += [(inner, times) for inner in leaves(leaf.operands[:1])]

    def _complaint(self, value: Expression, times: Interval, context: object) -> str:
        assert self._span is not None
        remedy = (
            "Start the span earlier and state the history there, and keep this constraint to a window with during"
            if value.is_timed
            else "Give the instant a domain inside the span"
        )
        start, end = self._span
        return f"{context}: {value} reads the times {times:.6g}, outside the time span [{start}, {end}]. {remedy}"

    def _evaluated(self, root: Expression, times: Interval, past: Interval) -> Interval:
        values: dict[Expression, Interval] = {}
        for node in postorder([root]):
            if node.bounds is not None:
                value = Interval(*node.bounds)
            elif isinstance(node.kind, Op):
                value = apply(node.kind, values[node.operands[0]], values[node.operands[-1]])
            elif node.kind is Kind.AT:
                value = self._known.get(node.operands[0], _ENTIRE)
            else:
                value = times if node.kind is Kind.TIME else past if node.kind is Kind.PAST else _ENTIRE
            values[node] = value & self._known.get(node, _ENTIRE)
        return values[root]
