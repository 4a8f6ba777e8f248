"""Known delays, by the method of steps: a state at a shifted time is one more state, which rests outside the span."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property, reduce
from typing import TypeAlias

from contractors._kernel import Op
from contractors.expressions.algebra import ONE, ZERO, plus, substitute, times
from contractors.expressions.expression import Expression, Kind, compound, is_below, rational, switch
from contractors.expressions.switches import on_window, resolved, seams_of
from contractors.expressions.traversal import parts
from dacsp.analysis.dynamics import Window, split_derivative

# A rational factor for each constant that is not rational, and for ONE. So sums of delays cancel exactly.
_Sum: TypeAlias = dict[Expression, Fraction]

_DEEPEST = 40
_ADVANCE = True  # the direction of a shift into the future


class Shifts:
    """`highest` has the formula of each highest derivative."""

    def __init__(self, time: Expression, span: Window, highest: Mapping[Expression, Expression]) -> None:
        self._time, self._span, self._highest = time, span, highest

    def offset(self, instant: Expression) -> Expression | None:
        """The known constant `instant - time`, if it is one."""
        terms = _terms(instant)
        moving = sum(terms.pop(atom) for atom in list(terms) if atom.kind is Kind.TIME)
        is_shift = moving == 1 and instant.is_total and all(atom.bounds is not None for atom in terms)
        return _total(terms) if is_shift else None

    def value(self, function: Expression, offset: Expression) -> Expression:
        return function if offset is ZERO else compound(Kind.AT, (function, plus(self._time, offset)))

    def leaves_span(self, offset: Expression) -> bool:
        """Whether every time of the span is certainly outside it after this shift."""
        start, end = self._span
        return is_below(_combined(end, offset, 1), start) or is_below(end, _combined(start, offset, 1))

    def pushed(self, expression: Expression, offset: Expression) -> Expression:
        """The expression at the shifted time, with the shift moved to its leaves."""
        instant = plus(self._time, offset)

        def shifted(leaf: Expression) -> Expression:
            if not leaf.is_timed:
                return leaf
            if leaf.kind is Kind.TIME:
                return instant
            if leaf.kind is Kind.AT and (own := self.offset(leaf.operands[1])) is not None:
                return self.value(leaf.operands[0], _combined(own, offset, 1))
            return self.value(leaf, offset)

        def moved(node: Expression, operands: list[Expression]) -> Expression:
            return switch(operands[0], operands[1], _combined(node.payload, offset, -1))

        (moving,) = on_window(resolved([expression], lambda _: None, moved), *self._span)
        return substitute(moving, shifted, {}, instant)

    def resting_outside(self, rate: Expression, offset: Expression) -> Expression:
        first, last = (_combined(end, offset, -1) for end in self._span)
        return on_window([switch(switch(ZERO, rate, first), ZERO, last)], *self._span)[0]

    def switching_at_end(self, value: Expression, formula: Expression, offset: Expression) -> Expression:
        """A shifted `value` of a formula, with the switch that lands on the end of the span if there is one."""
        end = self._span[1]
        if not (landing := [seam for seam in seams_of([formula]) if _combined(seam, offset, -1) is end]):
            return value
        (later,) = on_window([formula], landing[0], landing[0])
        return switch(value, self.pushed(later, offset), end)

    def tie(self, offset: Expression) -> tuple[Expression, Expression]:
        """An instant at which a shifted state equals its own at another, which makes it a copy.

        With one value of its own, a copy is the one solution of its equation, provided that the value does not depend
        on the copy. So where the dynamics read their own future, the value is taken at the end and not ahead.
        """
        start, end = self._span
        if is_below(offset, ZERO):
            return start, start
        return (end, end) if self._feedback == {_ADVANCE} else (start, _combined(start, offset, 1))

    def are_copies(self, offsets: Iterable[Expression]) -> bool:
        """Whether the ties leave the shifted states no other solution than the shifted trajectories.

        With feedback from both sides they do if each shift is one step d: all differences between a state and its
        copy then vanish at start + d, and stay zero.
        """
        sizes = {_combined(ZERO, offset, -1 if is_below(offset, ZERO) else 1) for offset in offsets}
        return len(sizes) < 2 or len(self._feedback) < 2

    @cached_property
    def _feedback(self) -> set[bool]:
        """The directions of the shifts through which some trajectory depends on itself."""
        nodes = {split_derivative(top)[0]: list(parts([formula])) for top, formula in self._highest.items()}
        shifted = [
            (x, node.operands[0], not is_below(offset, ZERO))
            for x, own in nodes.items()
            for node in own
            if node.kind is Kind.AT and node.is_timed and (offset := self.offset(node.operands[1])) is not None
        ]
        if not any(direction == _ADVANCE for *_, direction in shifted):
            return set()
        import networkx

        graph = networkx.DiGraph([(id(x), id(y)) for x, own in nodes.items() for y in own if y in nodes])
        groups = networkx.condensation(graph).graph["mapping"]
        return {
            direction
            for x, function, direction in shifted
            if any(y in nodes and groups[id(y)] == groups[id(x)] for y in parts([function]))
        }


def _combined(a: Expression, b: Expression, sign: int) -> Expression:
    return _total(_added(_terms(a), _terms(b), sign))


def _added(a: _Sum, b: _Sum, factor: Fraction | int) -> _Sum:
    both = a | {atom: a.get(atom, Fraction(0)) + factor * share for atom, share in b.items()}
    return {atom: share for atom, share in both.items() if share}


def _terms(node: Expression, depth: int = _DEEPEST) -> _Sum:
    if isinstance(node.payload, Fraction):
        return _added({}, {ONE: node.payload}, 1)
    if depth > 0 and node.operands:
        a, b = node.operands[0], node.operands[-1]
        if node.kind in (Op.ADD, Op.SUB):
            # The depth is shared out, so that a sum of shared parts cannot take exponential time.
            return _added(_terms(a, depth - 1), _terms(b, depth // 4), 1 if node.kind is Op.ADD else -1)
        if node.kind is Op.NEG:
            return _added({}, _terms(a, depth - 1), -1)
        if node.kind is Op.MUL and isinstance(a.payload, Fraction):
            return _added({}, _terms(b, depth - 1), a.payload)
        if node.kind in (Op.MUL, Op.DIV) and isinstance(b.payload, Fraction) and b.payload:
            return _added({}, _terms(a, depth - 1), b.payload if node.kind is Op.MUL else 1 / b.payload)
    return {node: Fraction(1)}


def _total(terms: _Sum) -> Expression:
    ordered = sorted(terms, key=lambda atom: (atom.bounds or (), id(atom)))
    return reduce(plus, (times(rational(terms[atom]), atom) for atom in ordered), ZERO)
