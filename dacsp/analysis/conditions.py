"""Compiling the constraints that do not depend on time."""

from __future__ import annotations

from contractors.arithmetic.boxes import indices
from contractors.errors import ProblemError
from contractors.expressions.expression import Expression, Kind
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves
from contractors.relations.conditions import Conditions, Readings
from contractors.relations.ranges import Ranges
from dacsp.analysis.sorting import Sorted


def values_read(parts: Sorted, jumping: set[Expression]) -> tuple[list[Expression], list[Expression]]:
    """What the static constraints read at known instants, and at unknown ones."""
    found = leaves(
        [*(c.expression for c in parts.static), *(q for row in parts.quantities for q in row if not q.is_timed)]
    )
    found += [leaf for patterns in parts.choices.values() for leaf in patterns.leaves()]
    values = [leaf for leaf in dict.fromkeys(found) if leaf.kind is Kind.AT]
    for value in values:
        if value.operands[0] in jumping:
            raise ProblemError(
                f"{value}: {value.operands[0]} need not be continuous, so it has no value at a single instant. "
                "Constrain it on a window, with during"
            )
    return [v for v in values if v.operands[1].bounds is not None], [v for v in values if v.operands[1].bounds is None]


def compile_conditions(
    parts: Sorted,
    values: list[Expression],
    read: list[Expression],
    labels: dict[Expression, int],
    numbers: dict[Expression, int],
) -> Conditions:
    reals = parts.lowering.reals
    inputs, outputs = [*reals, *values, *read], [constraint.expression for constraint in parts.static]
    columns = {leaf: column for column, leaf in enumerate(inputs)}
    groups: dict[Expression, list[int]] = {}
    for row, value in enumerate(read):
        groups.setdefault(value.operands[1], []).append(row)
    readings = Readings(
        compile_tape([value.operands[1] for value in read], reals),
        indices([numbers[value.operands[0]] for value in read]),
        [indices(rows) for rows in groups.values()],
    )
    return Conditions(
        compile_tape(outputs, inputs),
        Ranges.of(parts.static),
        indices([labels[value.operands[1]] for value in values]),
        indices([numbers[value.operands[0]] for value in values]),
        inputs,
        outputs,
        readings,
        [patterns.compiled(choice, columns) for choice, patterns in parts.choices.items()],
    )
