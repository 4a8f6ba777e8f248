"""Sorting the constraints into dynamics, conditions at instants, conditions along the way and choices."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from contractors._kernel import Op
from contractors.errors import ProblemError
from contractors.expressions.algebra import ZERO, minus
from contractors.expressions.calculus import expand
from contractors.expressions.constraint import Choice, Constraint
from contractors.expressions.expression import Expression, Kind, is_below, symbol
from contractors.expressions.functions import der
from contractors.expressions.switches import seams_of
from contractors.expressions.traversal import parts, postorder
from contractors.relations.ranges import with_constant_bounds
from dacsp.analysis.choices import Pattern, Patterns, patterns_of, shapes_dynamics, unexamined
from dacsp.analysis.dynamics import Equation, Window
from dacsp.analysis.implied import absorb_implied
from dacsp.analysis.lowering import Lowering, TooManySteps
from dacsp.analysis.segments import plan_dynamics
from dacsp.model import Model

_MOST_STEP_WORK = 300_000  # switches times operations

_RING = (Op.ADD, Op.SUB, Op.NEG, Op.MUL, Op.SQR)


@dataclass(frozen=True, eq=False)
class Sorted:
    """The constraints are lowered, and have constant bounds. Each path constraint has a window."""

    lowering: Lowering
    static: list[Constraint]
    paths: list[Constraint]
    choices: dict[Choice, Patterns]
    quantities: list[list[Expression]]  # of each black box
    limits: dict[Expression, tuple[Expression, int | None]]  # signals that are a measured tube, or one side of it
    invariants: list[Constraint]


def sort_constraints(model: Model, query: Expression | None = None) -> Sorted:
    """With a `query`, the reals, states and signals that it needs come after all others."""
    if choices := [item for item in model.constraints if isinstance(item, Choice) and shapes_dynamics(item)]:
        return _undecided(model, choices)
    try:
        result = _sorted(model, query, by_steps=True)
        if not (result.lowering.offsets and result.lowering.signals) and not _has_many_pieces(result):
            return result
    except TooManySteps:
        pass
    return _sorted(model, query, by_steps=False)


def _undecided(model: Model, choices: list[Choice]) -> Sorted:
    """Until the equations are chosen not even the orders are known, so all that counts is the domains."""
    mentions = tuple(Constraint(x, None, None) for x in model.trajectories)
    domains = {
        unknown: domain
        for unknown, domain in model.domains.items()
        if not domain.is_equation and all(part is unknown or part.bounds is not None for part in domain.parts)
    }
    bare = _sorted(replace(model, domains=domains, constraints=mentions, black_boxes=()), None, by_steps=True)
    return replace(bare, choices={choice: unexamined(choice) for choice in choices})


def _has_many_pieces(result: Sorted) -> bool:
    """Each switch that the steps bring gets a tape of all formulas."""
    if not result.lowering.pushes:
        return False
    roots = [*result.lowering.rates, *(constraint.expression for constraint in result.paths)]
    return len(seams_of(roots)) * len(list(postorder(roots))) > _MOST_STEP_WORK


def _sorted(model: Model, query: Expression | None, by_steps: bool) -> Sorted:
    span = model.scope.span
    choices = list(dict.fromkeys(item for item in model.constraints if isinstance(item, Choice)))
    constraints = _distinct([*model.domains.values(), *(c for c in model.constraints if isinstance(c, Constraint))])
    static: list[Constraint] = []
    timed: list[Constraint] = []
    equations: list[Equation] = []
    expanded: dict[Expression, Expression] = {}
    for constraint in constraints:
        if not any(part.is_timed for part in constraint.parts):
            static.append(constraint)
        elif constraint.is_equation and (constraint.window is None or is_below(*constraint.window)):
            left, right = (expand(part, expanded) for part in constraint.parts[:2])
            equations.append((constraint, minus(left, right)))
        else:
            timed.append(constraint)
    optional = [c for choice in choices for c in patterns_of(choice).others]
    bounds = _bounds(model, [*timed, *optional], static, expanded)
    lowering = Lowering(model, plan_dynamics(model, equations, bounds), expanded, by_steps)
    patterns = [c for choice in choices for pattern in patterns_of(choice).patterns for c in pattern.constraints]
    _check(model, lowering, [*constraints, *patterns], expanded)

    limits = _limits(model, lowering, timed)
    unused = absorb_implied(lowering, span) if span and lowering.plan.unused else []
    timed += [*unused, *(Constraint(x, None, None) for x in _unchecked_formulas(model, lowering))]
    paths = [replace(c, window=c.window or span) for c in _lowered(timed, lowering.timed)]
    static = list(_lowered([*static, *lowering.plan.conditions], lowering.static))

    def lower(pattern: Pattern) -> list[Constraint]:
        for number in pattern.symbols:
            lowering.admit(number)
        return list(_lowered(pattern.constraints, lowering.static))

    lowered = {choice: patterns_of(choice).lowered(lower) for choice in choices}
    quantities = [
        [(lowering.timed if q.is_timed else lowering.static)(q) for q in box.quantities] for box in model.black_boxes
    ]
    invariants = [
        Constraint(lowering.timed(invariant.residual), ZERO, ZERO, window=window)
        for invariant, window in lowering.plan.invariants
    ]
    defining = lowering.close()
    if query is not None:
        (lowering.timed if query.is_timed else lowering.static)(query)
        defining += lowering.close()
    static = _distinct(_with_definitions(static, defining))
    return Sorted(lowering, static, _distinct(paths), lowered, quantities, limits, invariants)


def _bounds(
    model: Model, timed: list[Constraint], static: list[Constraint], expanded: dict[Expression, Expression]
) -> list[tuple[Window, Expression]]:
    """What the constraints other than the equations mention, and on which window."""
    if (span := model.scope.span) is None:
        return []
    bounds = [(c.window or span, part) for c in timed for part in c.parts]
    bounds += [((span[0], span[0]), part) for c in static for part in c.parts]
    bounds += [(span, quantity) for box in model.black_boxes for quantity in box.quantities if quantity.is_timed]
    return [(window, expand(part, expanded)) for window, part in bounds if part.bounds is None]


def _check(
    model: Model, lowering: Lowering, constraints: list[Constraint], expanded: dict[Expression, Expression]
) -> None:
    stated = [(c, c.parts, c.window) for c in constraints]
    for context, own, window in [*stated, *((box, list(box.quantities), None) for box in model.black_boxes)]:
        roots = [expand(part, expanded) for part in own if part.bounds is None]
        lowering.reach.require_inside(roots, window, context)
        for node in parts(roots) if model.inputs else ():
            if node.kind is Kind.DER and node.operands[0] in model.inputs:
                raise ProblemError(f"{context}: the input {node.operands[0]} has no derivative. Make it a trajectory")


def _unchecked_formulas(model: Model, lowering: Lowering) -> list[Expression]:
    """A trajectory without a derivative is replaced by its formula, which must then be defined at all times.

    Integration shows that for the parts of the rates.
    """
    orders = lowering.plan.orders
    partial = [x for x in model.trajectories if orders[x] == 0 and not lowering.timed(x).is_total]
    if not partial or len(lowering.plan.segments) > 1:
        return partial
    checked = set(postorder(lowering.timed(der(x, order)) for x, order in orders.items() if order))
    return [
        x
        for x in partial
        if not all(node.is_total or node.kind in _RING for node in postorder([lowering.timed(x)], done=checked))
    ]


def _limits(
    model: Model, lowering: Lowering, timed: list[Constraint]
) -> dict[Expression, tuple[Expression, int | None]]:
    """A measured trajectory that is not a signal is kept between two that are known."""
    limits: dict[Expression, tuple[Expression, int | None]] = {}
    for x in model.measured:
        if x in lowering.plan.given:
            limits[x] = x, None
            continue
        lower, upper = (lowering.admit(symbol(Kind.TRAJECTORY, f"a bound of {x}", model.scope)) for _ in range(2))
        lowering.signals += [lower, upper]
        limits |= {lower: (x, 0), upper: (x, 1)}
        timed.append(Constraint(x, lower, upper))
    return limits


def _with_definitions(static: list[Constraint], defining: list[Constraint]) -> list[Constraint]:
    """A value that is defined to be another takes over the constant which that is pinned to."""
    pins = {c.expression: c.lower for c in [*static, *defining] if c.is_equation and c.parts[1].bounds}
    defining = [replace(c, lower=pins[c.lower], upper=pins[c.lower]) if c.lower in pins else c for c in defining]
    return [*static, *_lowered(defining, lambda part: part)]


def _lowered(constraints: list[Constraint], lower: Callable[[Expression], Expression]) -> Iterator[Constraint]:
    for constraint in constraints:
        value = lower(constraint.expression)
        low, high = (None if bound is None else lower(bound) for bound in (constraint.lower, constraint.upper))
        if value.is_total and not constraint.is_strict:
            low, high = (None if bound is value else bound for bound in (low, high))
        if low is not None or high is not None or not value.is_total:
            if not (value is constraint.expression and low is constraint.lower and high is constraint.upper):
                constraint = replace(constraint, expression=value, lower=low, upper=high)
            yield from with_constant_bounds(constraint)


def _distinct(constraints: list[Constraint]) -> list[Constraint]:
    unique = {
        (id(c.expression), id(c.lower), id(c.upper), c.is_strict, *map(id, c.window or ())): c for c in constraints
    }
    return list(unique.values())
