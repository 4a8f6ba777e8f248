"""The dynamics in first-order form."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from contractors._kernel import Op, Tape
from contractors.arithmetic.boxes import Boxes, Mask, entire, hull
from contractors.domains.tube import Tube, slice_times
from contractors.expressions.expression import Expression, Kind
from contractors.expressions.guards import is_guard, without_idle_guards
from contractors.expressions.traversal import postorder
from contractors.relations.piecewise import Piecewise, TimedTape

_CONSTANT, _AFFINE, _CURVED = range(3)


class Field:
    """`der(states) == rates`. The tape's inputs are the reals, the time and the columns: states, and then signals.

    The *starts* of a flow are the reals and the states, in that order. `gates` are the instants that it may start from.
    """

    def __init__(
        self,
        reals: Sequence[Expression],
        time: Expression,
        states: Sequence[Expression],
        rates: Sequence[Expression],
        signals: Sequence[Expression] = (),
        gates: Boxes | None = None,
    ) -> None:
        self.reals, self.states, self.columns = len(reals), len(states), len(states) + len(signals)
        inputs = [*reals, time, *states, *signals]
        self.pieces = Piecewise.of(rates, inputs, gates)
        self.tape: TimedTape = self.pieces if len(self.pieces.cuts) else self.pieces.tapes[0]
        self._starts, self._rates = [*reals, *states], list(rates)
        self._nodes = list(postorder(rates))
        has_guards = any(map(is_guard, self._nodes))
        self._regular = Piecewise.of(rates, inputs, gates, without_idle_guards) if has_guards else self.pieces
        used = set(self._nodes)
        self.reads: Mask = np.array([start in used for start in self._starts], dtype=bool)
        self.reads_time = time in used
        self.is_total = all(rate.is_total for rate in rates)
        self._is_affine: dict[bytes, bool] = {}

    def slopes(self, reals: Boxes, times: Boxes, columns: Boxes) -> Boxes:
        """The rates on each row of `times` and `columns`. Those of signals, and undefined ones, are all reals."""
        rates, _ = self.tape.evaluate(reals, with_time(times, columns))
        rates[rates[..., 0] > rates[..., 1]] = entire()
        if self.columns == self.states:
            return rates
        return np.concatenate([rates, entire(len(rates), self.columns - self.states)], axis=1)

    def stretches(self, tube: Tube) -> list[tuple[Tape, Tube]]:
        """Views of the tube on which one tape holds. A slice that has a switch inside is left out."""
        if not len(self.pieces.cuts):
            return [(self.pieces.tapes[0], tube)]
        first, last = self.pieces.pieces(slice_times(tube.instants))
        # A slice of no length changes nothing, whichever tape it gets.
        pieces = np.where((first == last) | (tube.lengths() == 0).all(axis=1), first, -1)
        bounds = [0, *(np.flatnonzero(np.diff(pieces)) + 1).tolist(), len(pieces)]
        return [
            (self.pieces.tapes[pieces[a]], tube.part(a, b)) for a, b in pairwise(bounds) if a < b and pieces[a] >= 0
        ]

    def stages(self, span: Boxes, forward: bool) -> list[tuple[Tape, float, bool]]:
        """From one instant to another: each tape, the time until which it holds, and whether it is blurred.

        These tapes are for an integrator, which stops wherever a divisor may be zero.
        """
        pieces = self._regular
        first, last = map(int, pieces.pieces(hull(span[0], span[1]))) if len(pieces.cuts) else (0, 0)
        ends = [-np.inf, *pieces.cuts.tolist(), np.inf]
        stages = [(pieces.tapes[k], ends[k + forward], pieces.is_blurred[k]) for k in range(first, last + 1)]
        return stages if forward else stages[::-1]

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
                degrees[node] = _degree(node, degrees) if node.is_arithmetic else int(node in chosen)
            reached = {state for state, rate in zip(states, self._rates, strict=True) if degrees[rate]}
            if reached <= chosen:
                break
            chosen.update(reached if attempt < 2 else states)
        return max((degrees[rate] for rate in self._rates), default=_CONSTANT)


def _degree(node: Expression, degrees: dict[Expression, int]) -> int:
    a, b = degrees[node.operands[0]], degrees[node.operands[-1]]
    if node.kind in (Op.ADD, Op.SUB, Op.NEG, Kind.SWITCH):
        return max(a, b)
    if node.kind is Op.MUL:
        return min(a + b, _CURVED)
    if node.kind in (Op.DIV, Op.QUOTIENT) and b == _CONSTANT:
        return a
    return _CURVED if a or b else _CONSTANT


def with_time(times: Boxes, states: Boxes) -> Boxes:
    """The varying inputs of a tape of the time and the states. It also joins their forms."""
    return np.concatenate([times[:, None], states], axis=1)
