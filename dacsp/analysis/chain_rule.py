"""Derivatives that only the chain rule has named.

`der(y**2)` is `2 * y * der(y)` only where `der(y)` exists, and for `y == sqrt(time)` it does not at 0. By the implicit
function theorem it does wherever no pivot and no divisor of a steep slope is zero. Elsewhere, all that was derived
from it is left free.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from contractors._kernel import Op
from contractors.errors import ProblemError
from contractors.expressions.algebra import ZERO, plus, substitute, times
from contractors.expressions.constraint import Choice
from contractors.expressions.expression import HAS_CHAIN, Expression, Kind, compound, operation
from contractors.expressions.functions import der
from contractors.expressions.guards import loosened
from contractors.expressions.traversal import leaves, parts
from dacsp.analysis.dynamics import Dynamics, Equation, orders_in, split_derivative
from dacsp.model import Model


def without_assumptions(dynamics: Dynamics, equations: Sequence[Equation]) -> Dynamics:
    """The same dynamics, which now also hold where a derivative that no equation names does not exist."""
    written = [part for constraint, _ in equations for part in constraint.parts]
    if not any(part.holds & HAS_CHAIN for part in written):
        return dynamics
    named, read = orders_in(parts(written)), orders_in(leaves(residual for _, residual in equations))
    if not (unnamed := [x for x, order in read.items() if order > named[x]]):
        return replace(dynamics, uses_chain_rule=True)
    rates = {
        der(x, order): rate
        for x in unnamed
        if (rate := dynamics.highest.get(der(x, dynamics.orders[x]))) is not None
        for order in range(named[x] + 1, min(read[x] + 1, dynamics.orders[x]))
    }

    def loose(formula: Expression) -> Expression:
        return loosened(substitute(formula, lambda leaf: plus(leaf, times(ZERO, rates.get(leaf, ZERO))), {}))

    highest = {top: loose(formula) for top, formula in dynamics.highest.items()}
    invariants = [replace(each, residual=loose(each.residual)) for each in dynamics.invariants]
    return replace(dynamics, highest=highest, invariants=invariants, uses_chain_rule=True, assumed=list(rates))


def require_named(model: Model, tops: Iterable[Expression]) -> None:
    """Below a highest derivative that no equation gives, all are states. No guard tells where those may not exist."""
    if not (high := [top for top in tops if top.kind is Kind.DER and top.payload > 1]):
        return
    stated = (c for item in model.constraints for c in (item.constraints() if isinstance(item, Choice) else [item]))
    quantities = (quantity for box in model.black_boxes for quantity in box.quantities)
    named = orders_in(parts([*(part for constraint in stated for part in constraint.parts), *quantities]))
    for x, order in map(split_derivative, high):
        if named.get(x, 0) < order - 1:
            raise ProblemError(
                f"the chain rule needs {der(x, order - 1)}, and nothing says that it exists. Give it bounds, or name "
                "the expression that is differentiated as a trajectory"
            )


def with_tops(expanded: Expression, tops: Mapping[Expression, Expression]) -> Expression:
    """Some states also read their highest derivative, whose guards tell where they may not exist."""

    def marked(leaf: Expression) -> Expression:
        if leaf.kind is Kind.AT:
            return compound(Kind.AT, (with_tops(leaf.operands[0], tops), leaf.operands[1]), leaf.payload)
        return operation(Op.ADD, leaf, operation(Op.MUL, ZERO, tops[leaf])) if leaf in tops else leaf

    return substitute(expanded, marked, {}) if tops else expanded
