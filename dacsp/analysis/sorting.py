"""Sorting the constraints into dynamics, conditions at instants and conditions along the way."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from contractors.errors import ProblemError
from contractors.expressions.algebra import ZERO, minus
from contractors.expressions.calculus import expand
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind
from contractors.expressions.functions import der
from contractors.expressions.traversal import leaves
from dacsp.analysis.explicit import Dynamics, make_explicit, split_derivative
from dacsp.analysis.lowering import Lowering
from dacsp.model import Model


@dataclass(frozen=True, eq=False)
class Sorted:
    """The constraints are lowered, and have constant bounds. Each path constraint has a window."""

    lowering: Lowering
    static: list[Constraint]
    paths: list[Constraint]


def sort_constraints(model: Model) -> Sorted:
    span = model.scope.span
    static: list[Constraint] = []
    timed: list[Constraint] = []
    equations: list[tuple[Constraint, Expression]] = []
    expanded: dict[Expression, Expression] = {}
    for constraint in _distinct([*model.domains.values(), *model.constraints]):
        if not any(part.is_timed for part in constraint.parts):
            static.append(constraint)
        elif constraint.is_equation and _ids(constraint.window or span) == _ids(span):
            left, right = (expand(part, expanded) for part in constraint.parts[:2])
            equations.append((constraint, minus(left, right)))
        else:
            timed.append(constraint)
    dynamics = make_explicit(equations)
    for trajectory in model.trajectories:
        _require_solved(trajectory, model, dynamics, timed)
    lowering = Lowering(model, dynamics, expanded)

    # A trajectory without a derivative is replaced by its formula, which must then be defined at all times.
    formulas = [x for x in model.trajectories if dynamics.orders[x] == 0 and not lowering.timed(x).is_total]
    timed += [*dynamics.unused, *(Constraint(x, None, None) for x in formulas)]
    paths = [replace(c, window=c.window or span) for c in _lowered(timed, lowering.timed)]
    static = [*_lowered(static, lowering.static), *lowering.close()]
    return Sorted(lowering, _distinct(static), _distinct(paths))


def _lowered(constraints: list[Constraint], lower: Callable[[Expression], Expression]) -> Iterator[Constraint]:
    for constraint in constraints:
        value = lower(constraint.expression)
        low, high = (None if bound is None else lower(bound) for bound in (constraint.lower, constraint.upper))
        if value.is_total and not constraint.is_strict:
            low, high = (None if bound is value else bound for bound in (low, high))
        if low is None and high is None and value.is_total:
            continue
        if all(bound is None or bound.bounds is not None for bound in (low, high)):
            yield replace(constraint, expression=value, lower=low, upper=high)
            continue
        for lower_bound, upper_bound in [(low, high)] if low is high else [(low, None), (None, high)]:
            if (bound := upper_bound if lower_bound is None else lower_bound) is not None:
                yield _with_constant_bound(
                    replace(constraint, expression=value, lower=lower_bound, upper=upper_bound), bound
                )


def _with_constant_bound(constraint: Constraint, bound: Expression) -> Constraint:
    """For a constraint whose only bound, on one side or both, is `bound`."""
    if bound.bounds is not None:
        return constraint
    has_lower, has_upper = constraint.lower is not None, constraint.upper is not None
    if constraint.expression.bounds is not None:
        value, limit, has_lower, has_upper = bound, constraint.expression, has_upper, has_lower
    else:
        value, limit = minus(constraint.expression, bound), ZERO
    return replace(constraint, expression=value, lower=limit if has_lower else None, upper=limit if has_upper else None)


def _ids(parts: Iterable[object] | None) -> tuple[int, ...]:
    return tuple(map(id, parts or ()))


def _distinct(constraints: list[Constraint]) -> list[Constraint]:
    unique = {(*_ids([c.expression, c.lower, c.upper]), c.is_strict, _ids(c.window)): c for c in constraints}
    return list(unique.values())


def _require_solved(trajectory: Expression, model: Model, dynamics: Dynamics, timed: list[Constraint]) -> None:
    if trajectory in dynamics.orders:
        top = der(trajectory, dynamics.orders[trajectory])
        if top in dynamics.highest:
            return
        if dynamics.unused:
            raise ProblemError(
                f"{dynamics.unused[0]} does not give {top} in a linear way. Implicit and differential-algebraic "
                "equations are not supported yet: each equation must be linear in the highest derivatives"
            )
        raise ProblemError(f"there are fewer equations than trajectories, and none is left for {top}: add one")
    for constraint in timed:
        if constraint.is_equation and _mentions(constraint, trajectory):
            raise ProblemError(
                f"{constraint} holds on part of the span only, and {trajectory} has no other equation. "
                "Dynamics that switch are not supported yet"
            )
    if trajectory in model.domains:
        raise ProblemError(f"{trajectory} has a domain but no equation. That is not supported yet: add an equation")
    raise ProblemError(f"the trajectory {trajectory} has neither an equation nor a domain: add an equation for it")


def _mentions(constraint: Constraint, trajectory: Expression) -> bool:
    found = leaves(expand(part, {}) for part in constraint.parts)
    return any(leaf.kind in (Kind.TRAJECTORY, Kind.DER) and split_derivative(leaf)[0] is trajectory for leaf in found)
