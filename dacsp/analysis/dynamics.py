"""The equations of one stretch of time, as an explicit system with invariants."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind

Equation = tuple[Constraint, Expression]  # with its expanded residual
Window = tuple[Expression, Expression]


@dataclass(frozen=True, eq=False)
class Invariant:
    """An equation in the states, or a derivative of one. The explicit system keeps it once it holds."""

    residual: Expression
    source: Constraint
    order: int  # of that derivative

    def __str__(self) -> str:
        if not self.order:
            return f"the constraint {self.source}"
        return f"the hidden constraint {self.residual} == 0, which comes from differentiating {self.source}"


@dataclass(frozen=True, eq=False)
class Pivot:
    """The equations give their highest derivatives only where this is not zero. It serves messages alone."""

    value: Expression
    sources: list[Constraint]
    is_kink: bool = False  # of an equation that was differentiated


@dataclass(frozen=True, eq=False)
class Dynamics:
    orders: dict[Expression, int]  # of each trajectory that appears in an equation
    highest: dict[Expression, Expression]  # each highest derivative that was solved for, in terms of lower ones
    unused: list[Constraint]  # equations that were not needed for that
    pivots: list[Pivot] = field(default_factory=list)
    invariants: list[Invariant] = field(default_factory=list)
    promoted: list[Expression] = field(default_factory=list)  # highest derivatives as written, which became states
    uses_chain_rule: bool = False  # whether an equation takes the derivative of more than a trajectory
    assumed: list[Expression] = field(default_factory=list)  # states that only the chain rule has named


def split_derivative(leaf: Expression) -> tuple[Expression, int]:
    return (leaf.operands[0], leaf.payload) if leaf.kind is Kind.DER else (leaf, 0)


def orders_in(nodes: Iterable[Expression]) -> dict[Expression, int]:
    """The highest order of each trajectory among the nodes."""
    orders: dict[Expression, int] = {}
    trajectory, derivative = Kind.TRAJECTORY, Kind.DER
    for node in nodes:
        if node.kind is trajectory:
            orders.setdefault(node, 0)
        elif node.kind is derivative and node.payload > orders.get(node.operands[0], 0):
            orders[node.operands[0]] = node.payload
    return orders
