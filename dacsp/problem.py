"""The object that users build. It records unknowns and constraints, and hands them on when a question is asked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NoReturn, SupportsFloat, TypeAlias

import numpy as np

from contractors import budget
from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.arithmetic.numbers import is_number
from contractors.errors import ProblemError
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind, Operand, Scope, as_range, symbol
from contractors.limits import MOST_REALS, MOST_STATES
from dacsp.analysis.assembly import analyse
from dacsp.model import Model
from dacsp.results.result import Result
from dacsp.search.loop import propagate, search
from dacsp.search.stopping import Stopping
from dacsp.search.strategy import Strategy

Range: TypeAlias = "tuple[Operand, Operand] | Interval"
Constraints: TypeAlias = "Constraint | Iterable[Constraints]"

_DEEPEST_LIST = 32
_LONGEST_TIME = 1e150  # so that squares of times stay finite


class Problem:
    """Unknown trajectories and reals, and constraints on them. Without `time` it has reals only."""

    @in_default_mode
    def __init__(self, time: Range | None = None) -> None:
        self._scope = Scope(None if time is None else _time_span(time))
        self._time = symbol(Kind.TIME, "time", self._scope)
        self._unknowns: dict[Kind, dict[str, Expression]] = {Kind.REAL: {}, Kind.TRAJECTORY: {}}
        self._domains: dict[Expression, Constraint] = {}
        self._constraints: list[Constraint] = []

    @property
    def time(self) -> Expression:
        """The time, as an expression."""
        self._require_time("the time")
        return self._time

    def trajectory(self, name: str, domain: Range | None = None) -> Expression:
        """A new continuous function of time, with values in `domain`."""
        self._require_time(f"the trajectory {name}")
        return self._declare(Kind.TRAJECTORY, name, domain, MOST_STATES)

    def variable(self, name: str, domain: Range | None = None) -> Expression:
        """A new real unknown in `domain`."""
        return self._declare(Kind.REAL, name, domain, MOST_REALS)

    def add(self, *constraints: Constraints) -> None:
        """Add constraints, or lists of them. If one is refused, none is added."""
        added = list(_flattened(constraints, _DEEPEST_LIST))
        for constraint in added:
            self._check(constraint)
        self._constraints += added

    @in_default_mode
    def solve(
        self,
        tol: SupportsFloat = 1e-9,
        gap: SupportsFloat = 0.01,
        time_limit: SupportsFloat | None = None,
        workers: int | None = None,
    ) -> Result:
        """Enclose every solution.

        An isolated solution is done when each value is known to `tol * max(1, |value|)`, or when it is proved unique
        and doubles can tighten it no further. A continuum is done when its enclosure is wider than proved solutions
        by at most `gap` times their spread. After `time_limit` seconds, or Ctrl-C, the result holds what is known.
        `workers` is the most threads that may be used; the search uses one.
        """
        stopping = Stopping(_option("tol", tol), _option("gap", gap))
        if workers is not None and (
            isinstance(workers, bool) or not isinstance(workers, int | np.integer) or workers < 1
        ):
            raise ProblemError(f"workers={workers!r}: expected a positive integer, or None")
        with budget.limited(_seconds(time_limit)) as allowed:
            analysis = analyse(self._model())
            return Result(analysis, search(analysis, Strategy(stopping)), allowed)

    @in_default_mode
    def contract(self, time_limit: SupportsFloat | None = None) -> Result:
        """Propagate the constraints, with no search. What is left is undecided."""
        with budget.limited(_seconds(time_limit)) as allowed:
            analysis = analyse(self._model())
            return Result(analysis, propagate(analysis), allowed)

    def input(self, name: str, domain: Range) -> NoReturn:
        raise ProblemError(f"{name}: inputs are not supported yet. For an unknown constant use variable")

    def verify(self, claim: Constraint, **options: object) -> NoReturn:
        raise ProblemError("verify is not supported yet. Solve, and compare the enclosures with the claim")

    def minimize(self, objective: Expression, **options: object) -> NoReturn:
        raise ProblemError("minimize is not supported yet. After solve, result[objective].lo bounds the minimum")

    def maximize(self, objective: Expression, **options: object) -> NoReturn:
        raise ProblemError("maximize is not supported yet. After solve, result[objective].hi bounds the maximum")

    def __repr__(self) -> str:
        span = self._scope.span
        names = ", ".join(name for unknowns in self._unknowns.values() for name in unknowns) or "no unknowns"
        return (
            f"<Problem in {names}{f' on [{span[0]}, {span[1]}]' if span else ''}: {len(self._constraints)} constraints>"
        )

    def _model(self) -> Model:
        variables, trajectories = (tuple(unknowns.values()) for unknowns in self._unknowns.values())
        return Model(self._scope, self._time, variables, trajectories, dict(self._domains), tuple(self._constraints))

    def _require_time(self, subject: str) -> None:
        if self._scope.span is None:
            raise ProblemError(f"{subject} needs a time span: use Problem(time=(start, end))")

    def _declare(self, kind: Kind, name: str, domain: Range | None, most: int) -> Expression:
        if not isinstance(name, str):
            raise TypeError(f"a name must be a string, not {name!r}")
        if not name.strip():
            raise ProblemError("a name must not be blank")
        if any(name in unknowns for unknowns in self._unknowns.values()):
            raise ProblemError(f"the name {name} is used twice")
        if len(self._unknowns[kind]) >= most:
            raise ProblemError(f"{name} is past the limit of {most:,} {'variables' if kind is Kind.REAL else 'states'}")
        unknown = symbol(kind, name, self._scope)
        if domain is not None:
            constraint = Constraint(unknown, *as_range(domain, name))
            self._check(constraint)
            self._domains[unknown] = constraint
        self._unknowns[kind][name] = unknown
        return unknown

    def _check(self, constraint: Constraint) -> None:
        for part in constraint.parts:
            if part.scope not in (None, self._scope):
                raise ProblemError(f"{constraint}: {part} belongs to another problem")
            if part.is_timed:
                self._require_time(str(part))
        for instant in constraint.window or ():
            self._scope.check_instant(instant, constraint)


def one_of(*alternatives: Constraints) -> NoReturn:
    raise ProblemError("one_of is not supported yet. Solve one problem for each alternative")


def _time_span(time: Range) -> tuple[Expression, Expression]:
    start, end = as_range(time, "the time span")
    if start is None or end is None or start.bounds is None or end.bounds is None:
        raise ProblemError(f"the time span {time} must have two known, finite ends")
    if max(-start.bounds[0], end.bounds[1]) > _LONGEST_TIME:
        raise ProblemError(f"the time span [{start}, {end}] is past the limit of {_LONGEST_TIME:g}: rescale the time")
    if not start.bounds[1] + 1 / _LONGEST_TIME < end.bounds[0]:
        raise ProblemError(f"the time span [{start}, {end}] has no length, or too little to compute with")
    return start, end


def _flattened(items: Iterable[object], depth: int) -> Iterator[Constraint]:
    for item in items:
        if isinstance(item, Constraint):
            yield item
        elif isinstance(item, bool | np.bool_):
            raise TypeError(f"{item} is not a constraint: Python has already compared two things that hold no unknown")
        elif isinstance(item, str | bytes) or not isinstance(item, Iterable):
            raise TypeError(f"{item!r} is not a constraint: compare it with ==, <= or >=, or use within")
        elif depth == 0:
            raise ProblemError(f"the lists of constraints are past the limit of {_DEEPEST_LIST} levels")
        else:
            yield from _flattened(item, depth - 1)


def _option(name: str, value: SupportsFloat) -> float:
    if not is_number(value) or isinstance(value, bool):
        raise TypeError(f"{name}={value!r}: expected a number")
    if not 0 <= float(value) < math.inf:
        raise ProblemError(f"{name}={value}: expected a finite number that is not negative")
    return float(value)


def _seconds(time_limit: SupportsFloat | None) -> float | None:
    return None if time_limit is None or time_limit == math.inf else _option("time_limit", time_limit)
