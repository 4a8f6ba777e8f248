"""The dynamics in first-order form."""

from collections.abc import Sequence

import numpy as np

from contractors._kernel import Op
from contractors.arithmetic.boxes import Boxes, Mask, entire
from contractors.expressions.expression import Expression
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import is_arithmetic, postorder

_CONSTANT, _AFFINE, _CURVED = range(3)


class Field:
    """`der(states) == rates`. The tape's inputs are the reals, the time and the states.

    The *starts* of a flow are the reals and the states, in that order.
    """

    def __init__(
        self, reals: Sequence[Expression], time: Expression, states: Sequence[Expression], rates: Sequence[Expression]
    ) -> None:
        self.reals, self.states = len(reals), len(states)
        self.tape = compile_tape(rates, [*reals, time, *states])
        self._starts, self._rates = [*reals, *states], list(rates)
        self._nodes = list(postorder(rates))
        used = set(self._nodes)
        self.reads: Mask = np.array([start in used for start in self._starts], dtype=bool)
        self._is_affine: dict[bytes, bool] = {}

    def slopes(self, reals: Boxes, times: Boxes, states: Boxes) -> Boxes:
        """The rates on each row of `times` and `states`. They are all reals where the field is certainly undefined."""
        rates, _ = self.tape.evaluate(reals, with_time(times, states))
        rates[rates[..., 0] > rates[..., 1]] = entire()
        return rates

    def is_affine_in(self, starts: Mask) -> bool:
        """Whether every solution is an affine function of these starts."""
        key = starts.tobytes()
        if key not in self._is_affine:
            self._is_affine[key] = self._find_degree(starts) <= _AFFINE
        return self._is_affine[key]

    def _find_degree(self, starts: Mask) -> int:
        # A state whose rate depends on the chosen starts comes to depend on them too. If every rate is affine in all
        # that depends on them, those states solve a linear system whose coefficients do not.
        chosen = {start for start, is_chosen in zip(self._starts, starts, strict=True) if is_chosen}
        states = self._starts[self.reals :]
        for attempt in range(4):
            degrees: dict[Expression, int] = {}
            for node in self._nodes:
                degrees[node] = _degree(node, degrees) if is_arithmetic(node) else int(node in chosen)
            reached = {state for state, rate in zip(states, self._rates, strict=True) if degrees[rate]}
            if reached <= chosen:
                break
            chosen.update(reached if attempt < 2 else states)
        return max((degrees[rate] for rate in self._rates), default=_CONSTANT)


def _degree(node: Expression, degrees: dict[Expression, int]) -> int:
    a, b = degrees[node.operands[0]], degrees[node.operands[-1]]
    if node.kind in (Op.ADD, Op.SUB, Op.NEG):
        return max(a, b)
    if node.kind is Op.MUL:
        return min(a + b, _CURVED)
    if node.kind in (Op.DIV, Op.QUOTIENT) and b == _CONSTANT:
        return a
    return _CURVED if a or b else _CONSTANT


def with_time(times: Boxes, states: Boxes) -> Boxes:
    """The varying inputs of a tape of the time and the states. It also joins their forms."""
    return np.concatenate([times[:, None], states], axis=1)
