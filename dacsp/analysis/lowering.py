"""Rewriting any expression in terms of the reals, the time and the states of a first-order system."""

from __future__ import annotations

from contractors.errors import ProblemError
from contractors.expressions.algebra import ZERO, minus, substitute
from contractors.expressions.calculus import differentiate, expand
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind, compound, symbol
from contractors.expressions.functions import der
from contractors.limits import MOST_REALS, MOST_STATES
from dacsp.analysis.explicit import Dynamics, split_derivative
from dacsp.model import Model


class Lowering:
    """The states are the lower derivatives of each trajectory, and the integrals.

    A value at an instant that a function of time reads, as in `x - x(0)`, becomes one more real. Integrals and such
    reals are added as they are met, and `close` gives the conditions that define them.
    """

    def __init__(self, model: Model, dynamics: Dynamics, expanded: dict[Expression, Expression]) -> None:
        self._model, self._dynamics, self._expanded = model, dynamics, expanded
        self.reals = list(model.variables)
        self.states = [der(x, order) for x in model.trajectories for order in range(dynamics.orders[x])]
        self.rates: list[Expression] = []
        self.meanings: dict[Expression, Expression] = {}  # of the added reals
        self._defined = len(self.reals)
        self._timed: dict[Expression, Expression] = {known: known for known in (*self.reals, *self.states, model.time)}
        self._static: dict[Expression, Expression] = {real: real for real in self.reals}
        self._at: dict[Expression, dict[Expression, Expression]] = {}
        self._deriving: set[Expression] = set()

    def timed(self, expression: Expression) -> Expression:
        """In terms of reals, the time and states."""
        return self._lowered(expand(expression, self._expanded))

    def static(self, expression: Expression) -> Expression:
        """In terms of reals and of states at instants. The expression must not depend on time."""
        return substitute(expand(expression, self._expanded), self._static_leaf, self._static)

    def close(self) -> list[Constraint]:
        """Complete the rates, and give the lowered conditions for what has been added since the last call."""
        conditions = []
        while len(self.rates) < len(self.states) or self._defined < len(self.reals):
            self._check_size()
            if len(self.rates) < len(self.states):
                state = self.states[len(self.rates)]
                self.rates.append(self._lowered(differentiate(state)))
                if state.kind is Kind.INTEGRAL:
                    assert self._model.scope.span is not None
                    conditions.append(Constraint(compound(Kind.AT, (state, self._model.scope.span[0])), ZERO, ZERO))
            else:
                real = self.reals[self._defined]
                conditions.append(Constraint(minus(real, self._static_leaf(self.meanings[real])), ZERO, ZERO))
                self._defined += 1
        return conditions

    def _check_size(self) -> None:
        if len(self.states) > MOST_STATES:
            raise ProblemError(f"the derivatives and integrals are past the limit of {MOST_STATES:,} states")
        if len(self.reals) > MOST_REALS:
            raise ProblemError(f"the variables and the values at instants are past the limit of {MOST_REALS:,} reals")

    def _lowered(self, expanded: Expression) -> Expression:
        return substitute(expanded, self._timed_leaf, self._timed)

    def _timed_leaf(self, leaf: Expression) -> Expression:
        if leaf.kind is Kind.INTEGRAL:
            self.states.append(leaf)
            return leaf
        if leaf.kind is Kind.AT:
            real = symbol(Kind.REAL, str(leaf), self._model.scope)
            self.reals.append(real)
            self.meanings[real] = leaf
            self._timed[real] = real
            return real
        trajectory, order = split_derivative(leaf)
        if trajectory not in self._dynamics.orders:
            raise ProblemError(f"{trajectory} was added to the problem after it was solved: solve again")
        if order == self._dynamics.orders[trajectory]:
            return self._lowered(self._dynamics.highest[leaf])
        if leaf in self._deriving:
            raise ProblemError(f"{leaf} is defined through its own integral. That is not supported yet")
        self._deriving.add(leaf)
        try:
            return self._lowered(differentiate(self._lowered(der(trajectory, order - 1))))
        finally:
            self._deriving.remove(leaf)

    def _static_leaf(self, leaf: Expression) -> Expression:
        if leaf.kind is not Kind.AT:
            raise ProblemError(f"{leaf} was added to the problem after it was solved: solve again")
        function, instant = leaf.operands
        self._model.scope.check_instant(instant, leaf)

        def at_instant(part: Expression) -> Expression:
            return (
                part
                if part.kind is Kind.REAL
                else instant
                if part.kind is Kind.TIME
                else compound(Kind.AT, (part, instant))
            )

        return substitute(self._lowered(function), at_instant, self._at.setdefault(instant, {}), instant)
