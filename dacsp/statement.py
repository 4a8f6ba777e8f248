"""Recording unknowns and constraints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NoReturn, TypeAlias

import numpy as np

from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.errors import ProblemError
from contractors.expressions.constraint import Constraint
from contractors.expressions.expression import Expression, Kind, Operand, Scope, as_range, symbol
from contractors.limits import MOST_REALS, MOST_STATES
from dacsp.model import Model

Range: TypeAlias = "tuple[Operand, Operand] | Interval"
Constraints: TypeAlias = "Constraint | Iterable[Constraints]"

_DEEPEST_LIST = 32
_LONGEST_TIME = 1e150  # so that squares of times stay finite


class Statement:
    """The half of a `Problem` that records. It computes nothing."""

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

    def input(self, name: str, domain: Range) -> NoReturn:
        raise ProblemError(f"{name}: inputs are not supported yet. For an unknown constant use variable")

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
