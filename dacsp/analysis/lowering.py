"""Rewriting any expression in terms of the reals, the time, and the states and signals of a first-order system."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from contractors.errors import ProblemError
from contractors.expressions.algebra import ZERO, minus, substitute
from contractors.expressions.calculus import differentiate, expand
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import HAS_CHAIN, Expression, Kind, compound, symbol
from contractors.expressions.functions import der
from contractors.expressions.guards import guarded_as_a_whole
from contractors.expressions.switches import seams_of, side_of
from contractors.expressions.traversal import leaves, parts
from contractors.limits import MOST_REALS, MOST_STATES
from dacsp.analysis.chain_rule import with_tops
from dacsp.analysis.delays import Shifts
from dacsp.analysis.dynamics import Window, split_derivative
from dacsp.analysis.instants import Reach
from dacsp.analysis.plan import Plan
from dacsp.analysis.values import Values, reads_rates
from dacsp.model import Model

_MOST_SHIFTED, _DEEPEST_SHIFT = 128, 64  # states for the method of steps, and formulas that read their own past
_MOST_PUSHES = 1000


class TooManySteps(Exception):
    """The known delays need lookups instead of the method of steps."""


@dataclass(frozen=True, eq=False)
class Source:
    """What a derived signal reads: functions at instants. A memory integrates over `past` an expression of them."""

    functions: list[Expression]
    instants: list[Expression]
    past: Expression | None = None
    values: tuple[Expression, ...] = ()
    integrand: Expression = ZERO


class Lowering:
    """The states are the lower derivatives of each trajectory, the integrals, and those at shifted times.

    A value at an instant that a function of time reads, as in `x - x(0)`, becomes one more real. States, derived
    signals and such reals are added as they are met, and `close` gives the conditions that define them.
    """

    def __init__(self, model: Model, plan: Plan, expanded: dict[Expression, Expression], by_steps: bool) -> None:
        self._model, self.plan, self._expanded, self.reach = model, plan, expanded, Reach(model)
        self._shifts = Shifts(model.time, model.scope.span, plan.highest) if by_steps and model.scope.span else None
        self.reals = list(model.variables)
        self.states = [der(x, order) for x in model.trajectories for order in range(plan.orders[x])]
        self.signals = list(plan.given)
        self.rates: list[Expression] = []
        self.sources: dict[Expression, Source] = {}  # of the derived signals
        self.meanings: dict[Expression, Expression] = {}  # of the added reals
        self.offsets: dict[Expression, Expression] = {}  # of the shifted states
        self.impulses: dict[Expression, list[Expression]] = {}  # derivatives taken piece by piece, and their seams
        self.pushes = 0  # of a shift into a formula
        self._defined, self._depth = len(self.reals), 0
        self._timed = {known: known for known in (*self.reals, *self.states, *self.signals, model.time)}
        self._static: dict[Expression, Expression] = {real: real for real in self.reals}
        self._values = Values(model, self.reach, self._lowered, self.offsets)
        self._deriving: set[Expression] = set()

    def timed(self, expression: Expression) -> Expression:
        """In terms of reals, the time, states and signals."""
        return self._guarding(expression, self._lowered(self._prepared(expression)))

    def static(self, expression: Expression) -> Expression:
        """In terms of reals, and of states and signals at instants. The expression must not depend on time."""
        if expression.bounds is not None:
            return expression
        return self._guarding(expression, substitute(self._prepared(expression), self._static_leaf, self._static))

    def impulse_in(self, expression: Expression, window: Window) -> Expression | None:
        """A derivative in a function of time that may not exist on the window, since what it is taken of switches."""
        self.timed(expression)
        for leaf in leaves([expand(expression, self._expanded)]):
            if any(side_of(seam, *window) is None for seam in self.impulses.get(leaf, ())):
                return leaf
            if leaf.kind is Kind.AT and leaf.is_timed and not self.impulses.keys().isdisjoint(parts([leaf])):
                return leaf
        return None

    @cached_property
    def formulas(self) -> dict[Expression, Expression]:
        """Each trajectory, lowered. One that is a state or a signal stands for itself."""
        return {x: self.timed(x) for x in self._model.trajectories}

    @property
    def is_exact(self) -> bool:
        """Whether each solution of what has been lowered is one of what was written."""
        return not self.impulses and (self._shifts is None or self._shifts.are_copies(self.offsets.values()))

    def admit(self, leaf: Expression) -> Expression:
        """Let a new symbol stand for itself."""
        self._timed[leaf] = self._static[leaf] = leaf
        return leaf

    def close(self) -> list[Constraint]:
        """Complete the rates, and give the lowered conditions for what has been added since the last call."""
        conditions = []
        while True:
            self._check_size()
            if len(self.rates) < len(self.states):
                conditions += self._complete(self.states[len(self.rates)])
            elif self._defined < len(self.reals):
                real = self.reals[self._defined]
                conditions.append(Constraint(minus(real, self._static_leaf(self.meanings[real])), ZERO, ZERO))
                self._defined += 1
            elif waiting := [s for s in self.signals if s.kind in (Kind.AT, Kind.MEMORY) and s not in self.sources]:
                self.sources |= {signal: self._source(signal) for signal in waiting}
            else:
                return conditions

    def _complete(self, state: Expression) -> list[Constraint]:
        assert self._model.scope.span is not None
        rate = differentiate(state)
        if self._shifts is not None and state in self.offsets:
            self.rates.append(self._lowered(self._shifts.resting_outside(rate, self.offsets[state])))
            now, then = self._shifts.tie(self.offsets[state])
            own = compound(Kind.AT, (state.operands[0], then))
            return [Constraint(compound(Kind.AT, (state, now)), own, own)]
        self.rates.append(self._lowered(rate))
        if state.kind is not Kind.INTEGRAL:
            return []
        return [Constraint(compound(Kind.AT, (state, self._model.scope.span[0])), ZERO, ZERO)]

    def _source(self, signal: Expression) -> Source:
        first, second = signal.operands
        if signal.kind is Kind.AT:
            return Source([self._lowered(first)], [self._lowered(second)])
        self.admit(second)
        values = tuple(leaf for leaf in leaves([first]) if leaf.kind is Kind.AT and second in set(parts([leaf])))
        if any(leaf.kind is Kind.AT and second in set(parts([leaf])) for v in values for leaf in leaves(v.operands)):
            raise ProblemError(f"{signal}: an instant inside an integral must not itself read a value in the past")
        integrand = substitute(first, self._lowered, {value: value for value in values})
        functions, instants = ([self._lowered(value.operands[k]) for value in values] for k in (0, 1))
        return Source(functions, instants, second, values, integrand)

    def _check_size(self) -> None:
        if len(self.offsets) > _MOST_SHIFTED:
            raise TooManySteps
        if len(self.states) + len(self.signals) > MOST_STATES:
            raise ProblemError(f"the derivatives and integrals are past the limit of {MOST_STATES:,} states")
        if len(self.reals) > MOST_REALS:
            raise ProblemError(f"the variables and the values at instants are past the limit of {MOST_REALS:,} reals")

    def _prepared(self, written: Expression) -> Expression:
        expanded = expand(written, self._expanded)
        if self.plan.assumed and written.holds & HAS_CHAIN:
            expanded = with_tops(expanded, self.plan.assumed)
        return self._with_last_switches(expanded) if self._shifts and len(self.plan.segments) > 1 else expanded

    def _guarding(self, written: Expression, lowered: Expression) -> Expression:
        """`der(y**2)` is `2 * y * der(y)` only where `der(y)` exists, and it may not where its guard is free."""
        return guarded_as_a_whole(lowered) if self.plan.uses_chain_rule or written.holds & HAS_CHAIN else lowered

    def _with_last_switches(self, expanded: Expression) -> Expression:
        """The dynamics never reach a switch that a delay moves to the end of the span. A value there does."""

        def completed(leaf: Expression) -> Expression:
            assert self._shifts is not None
            if leaf in self._model.inputs and leaf in self.plan.highest and leaf not in visiting:
                visiting.add(leaf)
                formula = substitute(self.plan.highest[leaf], completed, memo)
                return leaf if formula is self.plan.highest[leaf] else formula
            if leaf.kind is not Kind.AT:
                return leaf
            function, instant = leaf.operands
            if not leaf.is_timed:
                return compound(Kind.AT, (substitute(function, completed, memo), instant), leaf.payload)
            if not reads_rates(function, self._model) or (offset := self._shifts.offset(instant)) is None:
                return leaf
            return self._shifts.switching_at_end(leaf, self._lowered(function), offset)

        memo: dict[Expression, Expression] = {}
        visiting: set[Expression] = set()
        return substitute(expanded, completed, memo)

    def _lowered(self, expanded: Expression) -> Expression:
        return substitute(expanded, self._timed_leaf, self._timed)

    def _timed_leaf(self, leaf: Expression) -> Expression:
        if leaf.kind is Kind.TIME:
            return self._model.time
        if leaf.kind in (Kind.INTEGRAL, Kind.MEMORY):
            (self.states if leaf.kind is Kind.INTEGRAL else self.signals).append(leaf)
            return leaf
        if leaf.kind is Kind.AT:
            return self._moving_value(leaf) if leaf.is_timed else self._new_real(leaf)
        trajectory, order = split_derivative(leaf)
        if trajectory not in self.plan.orders and trajectory not in self.plan.given:
            raise _stranger(trajectory)
        if trajectory in self.plan.given or (
            order > self.plan.orders[trajectory] and der(trajectory, order - 1) in self.plan.given
        ):
            raise ProblemError(f"{leaf}: nothing says that {der(trajectory, order - 1)} has a derivative")
        if leaf in self._deriving:
            raise ProblemError(f"{leaf} is defined through its own integral. That is not supported yet")
        self._deriving.add(leaf)
        try:
            if order == self.plan.orders[trajectory]:
                return self._lowered(self.plan.highest[leaf])
            lower = self._lowered(der(trajectory, order - 1))
            if seams := [*self.impulses.get(der(trajectory, order - 1), ()), *seams_of([lower])]:
                self.impulses[leaf] = seams
            rate = self._lowered(differentiate(lower))
            # The chain rule needs the derivative of each state, and a promoted one may have none where it is guarded.
            return guarded_as_a_whole(rate) if self.plan.promoted else rate
        finally:
            self._deriving.remove(leaf)

    def _new_real(self, value: Expression) -> Expression:
        real = self.admit(symbol(Kind.REAL, str(value), self._model.scope))
        self.reals.append(real)
        self.meanings[real] = value
        return real

    def _moving_value(self, leaf: Expression) -> Expression:
        function, shifts = leaf.operands[0], self._shifts
        if shifts is None or (offset := shifts.offset(leaf.operands[1])) is None:
            self.signals.append(leaf)
            return leaf
        if shifts.leaves_span(offset):
            return ZERO  # each constraint has been checked to read only times of the span, so none reads this
        if offset is ZERO or leaf is not shifts.value(function, offset):
            return self._lowered(shifts.value(function, offset))
        if function in self.plan.highest:
            formula = self.plan.highest[function]
        elif function.kind not in (Kind.TRAJECTORY, Kind.DER, Kind.INTEGRAL, Kind.MEMORY, Kind.AT):
            formula = function
        elif self._lowered(function) in set(self.signals):
            raise TooManySteps
        elif (formula := self._lowered(function)) is function and function not in self.offsets:
            self.states.append(leaf)
            self.offsets[leaf] = offset
            return leaf
        if self._depth >= _DEEPEST_SHIFT or self.pushes >= _MOST_PUSHES:
            raise TooManySteps
        self._depth, self.pushes = self._depth + 1, self.pushes + 1
        try:
            return self._lowered(shifts.pushed(formula, offset))
        finally:
            self._depth -= 1

    def _static_leaf(self, leaf: Expression) -> Expression:
        if leaf.kind is not Kind.AT:
            raise _stranger(leaf)
        return self._values.lowered(leaf)


def _stranger(leaf: Expression) -> ProblemError:
    if leaf.kind is Kind.PAST:
        return ProblemError("the variable of an integral is used outside that integral")
    return ProblemError(f"{leaf} was added to the problem after it was solved: solve again")
