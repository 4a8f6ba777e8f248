"""Which equation gives which trajectory, on each stretch of time. A trajectory that none gives is a signal there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cmp_to_key
from itertools import pairwise

from contractors._kernel import Op
from contractors.errors import ProblemError
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind, is_below, symbol
from contractors.expressions.functions import der
from contractors.expressions.traversal import leaves, parts, postorder
from contractors.limits import MOST_SEGMENTS
from dacsp.analysis.chain_rule import require_named, without_assumptions
from dacsp.analysis.dynamics import Dynamics, Equation, Window, orders_in
from dacsp.analysis.explicit import make_explicit
from dacsp.analysis.joining import invariant_windows, join
from dacsp.analysis.matching import match_trajectories
from dacsp.analysis.plan import Plan, Segment
from dacsp.model import Model

_MOST_NAMED = 8


def plan_dynamics(model: Model, equations: list[Equation], bounds: Sequence[tuple[Window, Expression]]) -> Plan:
    """`bounds` are the expanded parts of the other constraints, each with the window on which it bounds something."""
    if model.scope.span is None:
        return Plan()
    span = model.scope.span
    whole = [equation for equation in equations if _covers(equation[0].window or span, span)]
    windowed = [equation for equation in equations if not _covers(equation[0].window or span, span)]
    bounded = [(window, set(parts([part]))) for window, part in bounds]
    plan, switching = Plan(), windowed if windowed and _free(model, whole, set()) else []
    plan.unused = [constraint for constraint, _ in windowed if not switching]
    seams = _seams(span, [constraint for constraint, _ in switching])
    segments = plan.segments
    for window in pairwise([span[0], *seams, span[1]]):
        active = [*whole, *(equation for equation in switching if _covers(equation[0].window or span, window))]
        mentioned = {node for limits, nodes in bounded if _covers(limits, window) for node in nodes}
        free = _free(model, active, mentioned)
        _require_determined(model, active, free, mentioned, " during [{}, {}]".format(*window) if seams else "")
        segments.append(Segment(window, active, without_assumptions(make_explicit(active, free), active), free))
        _require_continuous(model, segments[-1].dynamics, bool(seams))
        plan.unused += [replace(c, window=window) if seams else c for c in segments[-1].dynamics.unused]
    plan.invariants = invariant_windows(model, segments)
    everywhere = orders_in(part for _, nodes in bounded for part in nodes)
    for x in model.trajectories:
        plan.orders[x] = max(segment.dynamics.orders.get(x, 0) for segment in segments)
        if all(x in segment.free for segment in segments):
            plan.orders[x] = max(plan.orders[x], everywhere.get(x, 0))
            plan.given[der(x, plan.orders[x])] = der(x, plan.orders[x])
        elif any(x in segment.free for segment in segments):
            top = der(x, plan.orders[x])
            plan.given[symbol(Kind.TRAJECTORY, str(top), model.scope)] = top
    _require_differentiable(plan)
    require_named(model, plan.given.values())
    for x in model.trajectories:
        if der(x, plan.orders[x]) not in plan.given:
            join(plan, x, is_continuous=x not in model.inputs)
    return plan


def _free(model: Model, equations: list[Equation], mentioned: set[Expression]) -> set[Expression]:
    """The trajectories that get no equation. Inputs and measured signals are the first to go without."""
    rows = [orders_in(leaves([residual])) for _, residual in equations]
    if not match_trajectories(model.trajectories, rows).left_over:
        return set()
    orders = orders_in(der(x, order) for row in rows for x, order in row.items())

    def rank(x: Expression) -> tuple[bool, bool, bool, int, bool]:
        order = orders.get(x, 0)
        return x in model.inputs, x in model.measured, order > 0 and der(x, order) in mentioned, -order, x in mentioned

    return set(match_trajectories(sorted(model.trajectories, key=rank), rows).left_over)


def _seams(span: Window, equations: list[Constraint]) -> list[Expression]:
    """The instants inside the span at which an equation starts or ends, in order."""

    def compare(a: Expression, b: Expression) -> int:
        if not (a is b or is_below(a, b) or is_below(b, a)):
            raise ProblemError(
                f"the dynamics switch at {a} and at {b}, which rounding cannot tell apart: write both alike"
            )
        return int(is_below(b, a)) - int(is_below(a, b))

    ends = dict.fromkeys(end for equation in equations for end in equation.window or ())
    inner = [end for end in ends if is_below(span[0], end) and is_below(end, span[1])]
    if len(inner) >= MOST_SEGMENTS:
        raise ProblemError(f"the dynamics are past the limit of {MOST_SEGMENTS:,} pieces. Use an input with a tube")
    return sorted(inner, key=cmp_to_key(compare))


def _covers(outer: Window, inner: Window) -> bool:
    """Ends that rounding cannot tell apart count as one."""
    return not is_below(inner[0], outer[0]) and not is_below(outer[1], inner[1])


def _require_determined(
    model: Model, equations: list[Equation], free: set[Expression], mentioned: set[Expression], where: str
) -> None:
    for x in model.trajectories:
        if x in free and x not in mentioned and x not in model.measured and x not in model.inputs:
            rows = [orders_in(leaves([residual])) for _, residual in equations]
            rivals = match_trajectories([*(y for y in model.trajectories if y not in free), x], rows).crowded
            shared = [str(c) for (c, _), row in zip(equations, rows, strict=True) if not row.keys().isdisjoint(rivals)]
            detail = (
                f". The system is structurally singular: the {len(rivals)} trajectories "
                f"{_some([str(y) for y in rivals])} appear only in {_some(shared)}"
            )
            lack = f"the trajectory {x} has neither an equation nor a domain{where}: add one of them"
            raise ProblemError(lack + detail if shared else lack)


def _some(texts: list[str]) -> str:
    return ", ".join(texts[:_MOST_NAMED]) + f" and {len(texts) - _MOST_NAMED} more" * (len(texts) > _MOST_NAMED)


def _require_continuous(model: Model, dynamics: Dynamics, has_seams: bool) -> None:
    """A state cannot jump, so neither may what has been made one."""
    for top in dynamics.promoted:
        if top in model.inputs:
            raise ProblemError(f"no equation gives the input {top} in a linear way. Make it a trajectory")
        if top.kind is not Kind.DER:
            continue
        causes = ["where the equations switch"] * has_seams + [
            f"with the input {x}"
            for x, formula in dynamics.highest.items()
            if x in model.inputs and any(node is top or node.kind is Op.ATAN2 for node in postorder([formula]))
        ]
        if causes:
            raise ProblemError(
                f"{top} may jump {causes[0]}, and no equation gives it in a linear way. Solve for it before adding "
                "the equations, or name it as a trajectory if it is continuous"
            )


def _require_differentiable(plan: Plan) -> None:
    signals = set(plan.given.values())
    for invariant, _ in plan.invariants:
        for leaf in signals.intersection(leaves([invariant.residual])):
            raise ProblemError(
                f"{invariant.source} has to be differentiated, and nothing says that {leaf} has a derivative. Solve "
                f"the equation before adding it, or make {leaf} a trajectory with bounds on der({leaf})"
            )
