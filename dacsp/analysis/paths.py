"""Compiling the constraints that hold along the way. Those of one window share a tape."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from contractors.arithmetic.boxes import indices
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, is_below
from contractors.expressions.switches import on_window
from contractors.expressions.traversal import leaves
from contractors.relations.algebraic import Invariants
from contractors.relations.conditions import PathCondition
from contractors.relations.piecewise import compile_timed
from contractors.relations.ranges import Ranges
from dacsp.analysis.matching import match

_Place = tuple[int, int, bool]  # the labels of a window's ends, and whether the constraints hold at gates


def compile_paths(
    constraints: Sequence[Constraint], inputs: list[Expression], labels: dict[Expression, int], jumping: set[Expression]
) -> tuple[PathCondition, ...]:
    return tuple(_compiled(group, inputs, place) for place, group in _grouped(constraints, labels, jumping).items())


def compile_invariants(
    constraints: Sequence[Constraint],
    inputs: list[Expression],
    labels: dict[Expression, int],
    jumping: set[Expression],
    algebraic: Mapping[Expression, int],
) -> tuple[Invariants, ...]:
    """`algebraic` has the column of each state that the invariants should be solved for."""
    compiled = []
    for place, group in _grouped(constraints, labels, jumping).items():
        owners = match({c: [x for x in leaves([c.expression]) if x in algebraic] for c in group}).owners
        ordered = list(dict.fromkeys([*owners.values(), *group]))
        compiled.append(Invariants(_compiled(ordered, inputs, place), indices([algebraic[x] for x in owners])))
    return tuple(compiled)


def _compiled(group: list[Constraint], inputs: list[Expression], place: _Place) -> PathCondition:
    return PathCondition(compile_timed([c.expression for c in group], inputs), Ranges.of(group), *place)


def _grouped(
    constraints: Sequence[Constraint], labels: dict[Expression, int], jumping: set[Expression]
) -> dict[_Place, list[Constraint]]:
    groups: dict[_Place, list[Constraint]] = {}
    for constraint in constraints:
        assert constraint.window is not None
        start, end = constraint.window
        # On a window of no length, the later formula holds.
        (expression,) = on_window([constraint.expression], start, end)
        at_gates = jumping.isdisjoint(leaves([expression])) if jumping else True
        if at_gates or is_below(start, end):
            place = labels[start], labels[end], at_gates
            groups.setdefault(place, []).append(replace(constraint, expression=expression))
    return groups
