"""Further equations in time that the dynamics imply. No enclosure can show that they hold, but algebra may."""

from contractors.expressions.algebra import minus
from contractors.expressions.calculus import differentiate
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Kind
from contractors.expressions.traversal import leaves
from dacsp.analysis.dynamics import Invariant, Window
from dacsp.analysis.identities import vanishes
from dacsp.analysis.lowering import Lowering

_MOST_TRIED = 64


def absorb_implied(lowering: Lowering, span: Window) -> list[Constraint]:
    """The unused equations that are left to be checked. Those that the field keeps become invariants of the plan.

    If g' is a multiple of g wherever the invariants hold, then g stays zero once it is, by Gronwall's inequality.
    """
    plan = lowering.plan
    if len(plan.segments) > 1 or len(plan.unused) > _MOST_TRIED:
        return plan.unused
    left, zeros = [], [lowering.timed(invariant.residual) for invariant, _ in plan.invariants]
    for equation in plan.unused:
        residual = lowering.timed(minus(*equation.parts[:2]))
        found, states = leaves([residual]), set(lowering.states)
        is_smooth = residual.is_total and all(leaf in states or leaf.kind in (Kind.TIME, Kind.REAL) for leaf in found)
        if equation.window is not None or not is_smooth or lowering.offsets:
            left.append(equation)
        elif vanishes(residual, zeros):
            continue
        elif vanishes(lowering.timed(differentiate(residual)), [*zeros, residual]):
            plan.invariants.append((Invariant(residual, equation, 0), span))
            zeros.append(residual)
        else:
            left.append(equation)
    return left
