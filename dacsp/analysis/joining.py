"""Joining the stretches of time: a trajectory and its lower derivatives are continuous where two meet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from contractors._kernel import Op
from contractors.expressions.algebra import substitute
from contractors.expressions.calculus import differentiate
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind
from contractors.expressions.functions import der
from contractors.expressions.guards import guarded_as_a_whole
from contractors.expressions.switches import piecewise
from contractors.expressions.traversal import leaves, postorder
from dacsp.analysis.dynamics import Dynamics, Invariant, Window, split_derivative
from dacsp.analysis.plan import Plan, Segment
from dacsp.analysis.values import Side, limit
from dacsp.model import Model


def join(plan: Plan, x: Expression, is_continuous: bool) -> None:
    """Where an equation has a lower order it is differentiated, and holds as it is at the start of its segment."""
    order, signals = plan.orders[x], {top: signal for signal, top in plan.given.items()}
    segments, formulas = plan.segments, list[Expression]()
    before: list[Expression] = []
    for segment in segments:
        own = order if x in segment.free else segment.dynamics.orders[x]
        formula = signals[der(x, order)] if x in segment.free else segment.dynamics.highest[der(x, own)]
        here = {top: signal for top, signal in signals.items() if split_derivative(top)[0] in segment.free}
        if here:
            formula = substitute(formula, _replacing(here), {})
        derivatives = [*(der(x, k) for k in range(own)), formula]
        for _ in range(own, order):
            derivatives.append(_derivative(derivatives[-1], segment.dynamics, here))
        # The formula before is more likely to match exactly than the state is.
        pairs = [(before[k] if before and k == 0 else der(x, k), derivatives[k]) for k in range(own, order)]
        if order == 0 and before and is_continuous:
            pairs = [(before[0], formula)]
        for left, right in pairs:
            a, b = limit(left, segment.window[0], Side.BEFORE), limit(right, segment.window[0], Side.AFTER)
            plan.conditions.append(Constraint(b, a, a) if x in segment.free else Constraint(a, b, b))
        if is_continuous:
            plan.continuous += [(each, segment.window) for each in derivatives[own : max(order, 1)]]
        formulas.append(derivatives[-1])
        before = derivatives
    plan.highest[der(x, order)] = piecewise(formulas, [segment.window[0] for segment in segments[1:]])


def _derivative(formula: Expression, dynamics: Dynamics, signals: dict[Expression, Expression]) -> Expression:
    """The chain rule needs the derivative of each state, and a promoted one may have none where its guard is free."""
    rate, found = differentiate(formula), set(leaves([formula]))
    slopes = {
        der(state): substitute(dynamics.highest[der(state)], _replacing(signals), {})
        for state in dynamics.promoted
        if state in found
    }
    return guarded_as_a_whole(substitute(rate, _replacing(slopes), {})) if slopes else rate


def _replacing(values: dict[Expression, Expression]) -> Callable[[Expression], Expression]:
    return lambda leaf: values.get(leaf, leaf)


def invariant_windows(model: Model, segments: list[Segment]) -> list[tuple[Invariant, Window]]:
    """Each invariant, on the longest stretch of time on which the explicit system keeps it."""
    found: list[tuple[Invariant, Window]] = []
    places: dict[Expression, int] = {}
    for segment in segments:
        before, places, written = places, {}, dict(segment.equations)
        for invariant in segment.dynamics.invariants:
            # An equation in continuous trajectories holds across a seam, whichever of them have formulas on each side.
            if len(segments) > 1 and not invariant.order and _is_continuous(model, written[invariant.source]):
                invariant = replace(invariant, residual=written[invariant.source])
            if (place := before.get(invariant.residual)) is None:
                place = len(found)
                found.append((invariant, segment.window))
            found[place], places[invariant.residual] = (invariant, (found[place][1][0], segment.window[1])), place
    return found


def _is_continuous(model: Model, residual: Expression) -> bool:
    """Wherever it is defined."""
    nodes = list(postorder([residual]))
    is_plain = all(node.kind not in (Kind.DER, Kind.AT, Kind.MEMORY, Op.QUOTIENT, Op.ATAN2) for node in nodes)
    return is_plain and model.inputs.isdisjoint(nodes)
