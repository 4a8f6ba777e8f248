"""Consistent starts: each invariant becomes an equation at one instant, and the field keeps it from there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from contractors._kernel import Op
from contractors.arithmetic.boxes import indices
from contractors.domains.domain import Domain
from contractors.enclosures.consistency import only_zero
from contractors.expressions.algebra import ZERO, minus, substitute
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind, is_below
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves
from contractors.relations.conditions import Conditions
from contractors.relations.network import Anchor
from dacsp.analysis.dynamics import Invariant
from dacsp.analysis.identities import vanishes
from dacsp.analysis.matching import match
from dacsp.analysis.sorting import Sorted


def consistency_conditions(parts: Sorted, anchor: Expression) -> dict[Constraint, Invariant]:
    """Each is at the instant of its window that is nearest to the anchor, where a flow enters that window.

    One that follows from the given values is left out, so a start that is given in full can be proved.
    """
    equations = [constraint for constraint in parts.static if constraint.is_equation]
    numbers = {c.expression: c.parts[1] for c in equations}
    differences = [c.expression.operands for c in equations if c.expression.kind is Op.SUB and c.lower is ZERO]
    formulas = {left: right for left, right in differences if left.kind is Kind.AT}
    conditions = {}
    for invariant, (start, end) in sorted(parts.lowering.plan.invariants, key=lambda pair: pair[0].order):
        instant = (anchor if is_below(anchor, end) else end) if is_below(start, anchor) else start
        value = parts.lowering.static(invariant.residual(instant))
        expanded = _with_values(_with_values(value, formulas), numbers)
        if not ((value.is_total or expanded.is_total) and vanishes(expanded)):
            conditions[Constraint(_with_values(value, numbers), ZERO, ZERO)] = invariant
    return conditions


def _with_values(root: Expression, values: Mapping[Expression, Expression]) -> Expression:
    return substitute(root, lambda leaf: values.get(leaf, leaf), {})


def pin_determined(
    anchor: Anchor, static: Sequence[Constraint], conditions: Conditions, starts: Mapping[Expression, int], root: Domain
) -> Anchor:
    """Pin the free starts that equations at the anchor determine, if they are proved to do so in just one way.

    `starts` numbers the conditions' inputs that are starts.
    """
    free = {leaf for leaf, start in starts.items() if start in anchor.free}
    read = {row: leaves([c.expression]) for row, c in enumerate(static) if c.is_equation}
    wishes = {row: [x for x in found if x in free] for row, found in read.items() if starts.keys() >= set(found)}
    owners = match(wishes).owners
    while loose := [x for x, row in owners.items() if not owners.keys() >= set(wishes[row])]:
        owners = {x: row for x, row in owners.items() if x not in set(loose)}
    if not owners or root.is_empty:
        return anchor
    places, box = {leaf: place for place, leaf in enumerate(conditions.inputs)}, conditions.box(root)
    for leaf in starts.keys() - free:
        box[places[leaf]] = anchor.pins[starts[leaf]]
    rows, solved = indices(list(owners.values())), indices([starts[x] for x in owners])
    equations = compile_tape([minus(*static[row].parts[:2]) for row in rows], conditions.inputs)
    zero = only_zero(equations, indices([places[x] for x in owners]), conditions.tape, conditions.ranges.outer, box)
    if zero is None:
        return anchor
    pins = anchor.pins.copy()
    pins[solved] = zero
    root.narrow(root.reals, pins[: len(root.reals)])
    root.narrow(root.gate(anchor.label)[: len(pins) - len(root.reals)], pins[len(root.reals) :])
    return replace(anchor, pins=pins, free=np.setdiff1d(anchor.free, solved), pin_rows=np.append(anchor.pin_rows, rows))
