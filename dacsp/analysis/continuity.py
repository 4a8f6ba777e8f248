"""Which signals may jump, and whether the trajectories are certain not to."""

from __future__ import annotations

from contractors._kernel import Op
from contractors.expressions.algebra import ZERO
from contractors.expressions.expression import Expression, Kind, is_nonzero_constant
from contractors.expressions.switches import on_window, seams_of
from contractors.expressions.traversal import leaves, postorder
from dacsp.analysis.affine import linear_terms
from dacsp.analysis.dynamics import split_derivative
from dacsp.analysis.lowering import Lowering, Source
from dacsp.analysis.plan import Plan
from dacsp.analysis.sorting import Sorted
from dacsp.analysis.values import reads_rates
from dacsp.model import Model


def discontinuous(model: Model, stated: Sorted) -> set[Expression]:
    """The signals that may jump: inputs, free derivatives, the sides of a tube, and what reads those in the present."""
    lowering = stated.lowering
    jumping = {
        signal
        for signal, top in lowering.plan.given.items()
        if top in model.inputs or (top.kind is Kind.DER and not _is_tied(model, lowering.plan, top))
    }
    jumping.update(signal for signal, (_, side) in stated.limits.items() if side is not None)
    reads = {signal: _read_in_the_present(source) for signal, source in lowering.sources.items()}
    for signal, nodes in reads.items():
        if any(node.kind in (Kind.SWITCH, Op.ATAN2, Op.QUOTIENT) for node in nodes):
            jumping.add(signal)
        # An input that is given by itself, as in `u == u(1 - time)`, has no formula to take its continuity from.
        if model.inputs and not reads.keys().isdisjoint(nodes):
            jumping.update([signal] if reads_rates(signal, model) else [])
    while more := {signal for signal in reads if signal not in jumping and not jumping.isdisjoint(reads[signal])}:
        jumping |= more
    return jumping


def may_jump(model: Model, lowering: Lowering, jumping: set[Expression]) -> bool:
    """Whether the formula of some trajectory is not certain to be continuous."""
    for formula, window in lowering.plan.continuous:
        for leaf in leaves([formula]):
            source = leaf.operands[0] if leaf.kind is Kind.AT else leaf
            # Another trajectory has conditions of its own that keep it continuous.
            if leaf.is_timed and (source.kind is not Kind.TRAJECTORY or source in model.inputs or source in jumping):
                lowered = on_window([lowering.timed(leaf)], *window)
                if seams_of(lowered) or not jumping.isdisjoint(leaves(lowered)):
                    return True
    return False


def _is_tied(model: Model, plan: Plan, top: Expression) -> bool:
    """Whether an equation on the whole span sets a free derivative to a continuous function, as `der(x) == y` does."""

    def is_continuous(leaf: Expression) -> bool:
        x, order = split_derivative(leaf)
        if x.kind is Kind.TRAJECTORY:
            return x not in model.inputs and (order == 0 or order < plan.orders[x])
        return not leaf.is_timed or leaf.kind in (Kind.TIME, Kind.INTEGRAL)

    everywhere = set.intersection(*({residual for _, residual in segment.equations} for segment in plan.segments))
    for residual in everywhere:
        found = leaves([residual])
        if top in set(found) and all(leaf is top or is_continuous(leaf) for leaf in found):
            factor = (linear_terms(residual, {top}) or {}).get(top, ZERO)
            if is_nonzero_constant(factor) and residual.is_total:
                return True
    return False


def _read_in_the_present(source: Source) -> set[Expression]:
    """An integral smooths what it reads in the past, unless that instant moves with the present."""
    roots = [source.integrand, *source.instants]
    if source.past is None or any(instant.is_timed for instant in source.instants):
        roots += source.functions
    return set(postorder(roots)) - set(source.values)
