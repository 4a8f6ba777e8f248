"""Compiling the constraints that hold along the way. Those of one window share a tape."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from contractors._kernel import Op
from contractors.arithmetic.boxes import indices
from contractors.errors import ProblemError
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, is_below, operation
from contractors.expressions.guards import guarded
from contractors.expressions.switches import by_pieces, on_window
from contractors.expressions.traversal import leaves, postorder
from contractors.relations.algebraic import Invariants
from contractors.relations.conditions import PathCondition
from contractors.relations.piecewise import compile_timed
from contractors.relations.ranges import Ranges
from dacsp.analysis.matching import match

_Place = tuple[int, int, bool]  # the labels of a window's ends, and whether the constraints hold at gates


def compile_paths(
    constraints: Sequence[Constraint],
    inputs: list[Expression],
    labels: dict[Expression, int],
    jumping: set[Expression],
    has_formula_inputs: bool,
) -> tuple[PathCondition, ...]:
    """With `has_formula_inputs`, any constraint may have read an input that its formula has since replaced."""
    groups = _grouped(constraints, labels, jumping, has_formula_inputs)
    return tuple(_compiled(group, inputs, place) for place, group in groups.items())


def compile_invariants(
    constraints: Sequence[Constraint],
    inputs: list[Expression],
    labels: dict[Expression, int],
    jumping: set[Expression],
    algebraic: Mapping[Expression, int],
) -> tuple[Invariants, ...]:
    """`algebraic` has the column of each state that the invariants should be solved for."""
    compiled = []
    for place, group in _grouped(constraints, labels, jumping, has_formula_inputs=False).items():
        owners = match({c: [x for x in leaves([c.expression]) if x in algebraic] for c in group}).owners
        ordered = list(dict.fromkeys([*owners.values(), *group]))
        compiled.append(Invariants(_compiled(ordered, inputs, place), indices([algebraic[x] for x in owners])))
    return tuple(compiled)


def _compiled(group: list[Constraint], inputs: list[Expression], place: _Place) -> PathCondition:
    return PathCondition(compile_timed([c.expression for c in group], inputs), Ranges.of(group), *place)


def _grouped(
    constraints: Sequence[Constraint], labels: dict[Expression, int], jumping: set[Expression], has_formula_inputs: bool
) -> dict[_Place, list[Constraint]]:
    groups: dict[_Place, list[Constraint]] = {}
    for constraint in constraints:
        assert constraint.window is not None
        start, end = constraint.window
        # On a window of no length, the later formula holds.
        (expression,) = on_window([constraint.expression], start, end)
        at_gates = holds_at_gates([expression], jumping, has_formula_inputs and is_below(start, end))
        if not at_gates:
            require_length(constraint, next((leaf for leaf in leaves([expression]) if leaf in jumping), expression))
        if has_formula_inputs and not at_gates:
            expression = _free_on_cuts(expression)
        groups.setdefault((labels[start], labels[end], at_gates), []).append(replace(constraint, expression=expression))
    return groups


def holds_at_gates(read: Sequence[Expression], jumping: set[Expression], has_formula_inputs: bool) -> bool:
    """A continuous function that is in a closed set at almost all times is so at all."""
    if has_formula_inputs and not all(each.is_total for each in read):
        return False
    return not jumping or jumping.isdisjoint(leaves(read))


def require_length(constraint: Constraint, jumping: Expression) -> None:
    if constraint.window is not None and not is_below(*constraint.window):
        raise ProblemError(
            f"{constraint}: {jumping} need not be continuous, so it has no value at a single instant. "
            "Give the window a length"
        )


def _free_on_cuts(root: Expression) -> Expression:
    """Where an `atan2` jumps, its value says nothing about the times around."""

    def freed(piece: Expression) -> Expression:
        for y, x in (node.operands for node in postorder([piece]) if node.kind is Op.ATAN2):
            piece = guarded(piece, operation(Op.MAX, abs(y), x), piece)
        return piece

    return by_pieces(root, freed) if any(node.kind is Op.ATAN2 for node in postorder([root])) else root
