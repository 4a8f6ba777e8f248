"""The value of a function of time at an instant, in terms of those of states and signals."""

from __future__ import annotations

from collections.abc import Callable, Container
from enum import Enum, auto

from contractors.errors import ProblemError
from contractors.expressions.algebra import ZERO, plus, substitute, times
from contractors.expressions.expression import Expression, Kind, compound, is_below
from contractors.expressions.switches import blend, resolved
from contractors.expressions.traversal import parts
from dacsp.analysis.instants import Reach
from dacsp.model import Model

_DEEPEST_UNROLLING = 3


class Side(Enum):
    """From which a limit is taken. It is the payload of a value; without one, a switch gives the later formula."""

    BEFORE = auto()
    AFTER = auto()
    EITHER = auto()


def limit(function: Expression, instant: Expression, side: Side) -> Expression:
    return compound(Kind.AT, (function, instant), side) if function.is_timed else function


def reads_rates(function: Expression, model: Model) -> bool:
    """Whether it reads an input or a derivative. Nothing else that a user writes can jump where equations switch."""
    return any(node.kind is Kind.DER or node in model.inputs for node in parts([function]))


class Values:
    """`lower` rewrites a function of time. Any of its timed values that is not among `states` is a lookup."""

    def __init__(
        self, model: Model, reach: Reach, lower: Callable[[Expression], Expression], states: Container[Expression]
    ) -> None:
        self._model, self._reach, self._lower, self._states = model, reach, lower, states
        self._memos: tuple[dict[Expression, dict[Expression, Expression]], ...] = {}, {}  # of values and of limits
        self._unrolled = 0

    def lowered(self, value: Expression) -> Expression:
        self._model.scope.check_instant(value.operands[1], value)
        function, instant = self._lower(value.operands[0]), self._lower(value.operands[1])
        is_limit = value.payload is not None

        def at_instant(part: Expression) -> Expression:
            if part.kind in (Kind.REAL, Kind.TIME):
                return part if part.kind is Kind.REAL else instant
            if part.kind is not Kind.AT or part in self._states or self._unrolled >= _DEEPEST_UNROLLING:
                return compound(Kind.AT, (part, instant))
            # A lookup is better read at its source, which may be a lookup again. Its instant may move either way.
            side = Side.EITHER if is_limit and reads_rates(part, self._model) else None
            self._unrolled += 1
            try:
                then = self.lowered(compound(Kind.AT, (part.operands[1], instant), side))
                return self.lowered(compound(Kind.AT, (part.operands[0], then), side))
            finally:
                self._unrolled -= 1

        memo = self._memos[is_limit].setdefault(instant, {})
        found = substitute(self._on_side(function, value), at_instant, memo, instant)
        return plus(found, times(ZERO, instant))  # it is defined only where its instant is

    def _on_side(self, function: Expression, value: Expression) -> Expression:
        """The formula that holds at the value's instant."""
        instant = value.operands[1]

        def side(seam: Expression) -> int | None:
            assert seam.bounds is not None
            if seam is instant:
                return None if value.payload is Side.EITHER else int(value.payload is not Side.BEFORE)
            if instant.bounds is not None:
                return 1 if is_below(seam, instant) else 0 if is_below(instant, seam) else None
            reached = self._reach.of(instant)
            return 1 if reached.lo >= seam.bounds[1] else 0 if reached.hi < seam.bounds[0] else None

        def both(node: Expression, operands: list[Expression]) -> Expression:
            if instant.bounds is None or not node.is_total:
                raise ProblemError(
                    f"{value}: the formula of {value.operands[0]} changes at {node.payload}, and the instant may be on "
                    "either side. Keep it to one side, or use one_of with a variable for each"
                )
            return blend(node, operands, instant)

        return resolved([function], side, both)[0]
