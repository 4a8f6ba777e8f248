"""The dynamics on the whole span, and on each stretch of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression
from contractors.expressions.functions import der
from dacsp.analysis.dynamics import Dynamics, Equation, Invariant, Pivot, Window


@dataclass(eq=False)
class Plan:
    """Each highest derivative is in `highest` or in `given`."""

    orders: dict[Expression, int] = field(default_factory=dict)
    highest: dict[Expression, Expression] = field(default_factory=dict)  # in terms of lower ones, and of signals
    given: dict[Expression, Expression] = field(default_factory=dict)  # each signal, and the derivative it stands for
    unused: list[Constraint] = field(default_factory=list)  # equations that were not needed
    conditions: list[Constraint] = field(default_factory=list)  # at instants
    continuous: list[tuple[Expression, Window]] = field(default_factory=list)  # formulas that must not jump
    invariants: list[tuple[Invariant, Window]] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)

    @property
    def pivots(self) -> list[tuple[Pivot, Window]]:
        return [(pivot, segment.window) for segment in self.segments for pivot in segment.dynamics.pivots]

    @property
    def promoted(self) -> list[Expression]:
        return [state for segment in self.segments for state in segment.dynamics.promoted]

    @cached_property
    def uses_chain_rule(self) -> bool:
        return any(segment.dynamics.uses_chain_rule for segment in self.segments)

    @cached_property
    def assumed(self) -> dict[Expression, Expression]:
        """The highest derivative above each state that only the chain rule has named."""
        bases = {state: state.operands[0] for segment in self.segments for state in segment.dynamics.assumed}
        return {state: der(x, self.orders[x]) for state, x in bases.items()}


@dataclass(frozen=True, eq=False)
class Segment:
    window: Window
    equations: list[Equation]
    dynamics: Dynamics
    free: set[Expression]
