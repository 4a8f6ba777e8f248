"""Recording unknowns and constraints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from contractors.expressions.constraint import BlackBox, Choice, Constraint
from contractors.expressions.expression import Expression, Kind, Operand, Scope, as_range, exactly, is_below, symbol
from contractors.limits import MOST_REALS, MOST_STATES
from dacsp.model import Model

Range: TypeAlias = "tuple[Operand, Operand] | Interval"
Constraints: TypeAlias = "Constraint | Choice | BlackBox | Iterable[Constraints]"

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
        self._constraints: list[Constraint | Choice | BlackBox] = []
        self._inputs: set[Expression] = set()
        self._measured: dict[Expression, Tube] = {}

    @property
    def time(self) -> Expression:
        """The time, as an expression."""
        self._require_time("the time")
        return self._time

    def trajectory(self, name: str, domain: Range | Tube | None = None) -> Expression:
        """A new continuous function of time, with values in `domain`."""
        self._require_time(f"the trajectory {name}")
        return self._declare(Kind.TRAJECTORY, name, domain, MOST_STATES)

    def input(self, name: str, domain: Range | Tube) -> Expression:
        """A new function of time with values in `domain`. It is any measurable one, so it may jump."""
        self._require_time(f"the input {name}")
        if domain is None:
            raise ProblemError(f"the input {name} needs a domain")
        unknown = self._declare(Kind.TRAJECTORY, name, domain, MOST_STATES)
        self._inputs.add(unknown)
        return unknown

    def variable(self, name: str, domain: Range | None = None) -> Expression:
        """A new real unknown in `domain`."""
        return self._declare(Kind.REAL, name, domain, MOST_REALS)

    def add(self, *constraints: Constraints) -> None:
        """Add constraints, or lists of them. If one is refused, none is added."""
        self._constraints += self._accepted(constraints)

    def _accepted(self, constraints: Iterable[Constraints]) -> list[Constraint | Choice | BlackBox]:
        items = list(_flattened(constraints, _DEEPEST_LIST))
        for item in items:
            self._check(item)
        return items

    def _model(self) -> Model:
        variables, trajectories = (tuple(unknowns.values()) for unknowns in self._unknowns.values())
        return Model(
            self._scope,
            self._time,
            variables,
            trajectories,
            dict(self._domains),
            tuple(item for item in self._constraints if not isinstance(item, BlackBox)),
            frozenset(self._inputs),
            dict(self._measured),
            tuple(item for item in self._constraints if isinstance(item, BlackBox)),
        )

    def _require_time(self, subject: str) -> None:
        if self._scope.span is None:
            raise ProblemError(f"{subject} needs a time span: use Problem(time=(start, end))")

    def _declare(self, kind: Kind, name: str, domain: Range | Tube | None, most: int) -> Expression:
        if not isinstance(name, str):
            raise TypeError(f"a name must be a string, not {name!r}")
        if not name.strip():
            raise ProblemError("a name must not be blank")
        if any(name in unknowns for unknowns in self._unknowns.values()):
            raise ProblemError(f"the name {name} is used twice")
        if len(self._unknowns[kind]) >= most:
            raise ProblemError(f"{name} is past the limit of {most:,} {'variables' if kind is Kind.REAL else 'states'}")
        unknown = symbol(kind, name, self._scope)
        if isinstance(domain, Tube) and kind is Kind.TRAJECTORY:
            self._measured[unknown] = self._as_domain(name, domain)
        elif domain is not None:
            constraint = Constraint(unknown, *as_range(domain, name))
            self._check(constraint)
            self._domains[unknown] = constraint
        self._unknowns[kind][name] = unknown
        return unknown

    @in_default_mode
    def _as_domain(self, name: str, tube: Tube) -> Tube:
        assert self._scope.span is not None
        (start, end), times = self._scope.span, tube.times
        if tube.cells.shape[1] != 1 or tube.is_empty:
            raise ProblemError(f"the domain of {name} must be a tube of one function, and not empty")
        if is_below(start, exactly(tube.instants[0, 0])) or is_below(exactly(tube.instants[-1, 1]), end):
            raise ProblemError(
                f"the domain of {name} is a tube on [{times[0]:g}, {times[-1]:g}], which does not cover the time span "
                f"[{start}, {end}]. Shorten the span, or add samples"
            )
        return Tube(tube.instants.copy(), tube.cells.copy(), None, tube.vicinities)

    def _check(self, item: Constraint | Choice | BlackBox) -> None:
        if isinstance(item, Choice):
            for constraint in item.constraints():
                self._check(constraint)
            return
        for part in item.quantities if isinstance(item, BlackBox) else item.parts:
            if part.scope not in (None, self._scope):
                raise ProblemError(f"{item}: {part} belongs to another problem")
            if part.is_timed and self._scope.span is None:
                self._require_time(str(part))
        if isinstance(item, Constraint):
            for instant in item.window or ():
                self._scope.check_instant(instant, item)


def one_of(*alternatives: Constraints) -> Choice:
    """At least one alternative holds. Each is a constraint, or a list of constraints that hold together."""
    if not alternatives:
        raise ProblemError("one_of has no alternative: give it at least one")
    chosen = []
    for number, alternative in enumerate(alternatives, 1):
        items = tuple(_flattened([alternative], _DEEPEST_LIST))
        if not items:
            raise ProblemError(f"alternative {number} of one_of is an empty list: give it a constraint")
        if boxes := [item for item in items if isinstance(item, BlackBox)]:
            raise ProblemError(f"{boxes[0]} cannot be an alternative of one_of: join contractors with |")
        chosen.append(tuple(item for item in items if not isinstance(item, BlackBox)))
    choice = Choice(tuple(chosen))
    if choice.depth > _DEEPEST_LIST:
        raise ProblemError(f"one_of is past the limit of {_DEEPEST_LIST} levels")
    return choice


def _time_span(time: Range) -> tuple[Expression, Expression]:
    start, end = as_range(time, "the time span")
    if start is None or end is None or start.bounds is None or end.bounds is None:
        raise ProblemError(f"the time span {time} must have two known, finite ends")
    if max(-start.bounds[0], end.bounds[1]) > _LONGEST_TIME:
        raise ProblemError(f"the time span [{start}, {end}] is past the limit of {_LONGEST_TIME:g}: rescale the time")
    if not start.bounds[1] + 1 / _LONGEST_TIME < end.bounds[0]:
        raise ProblemError(f"the time span [{start}, {end}] has no length, or too little to compute with")
    return start, end


def _flattened(items: Iterable[object], depth: int) -> Iterator[Constraint | Choice | BlackBox]:
    for item in items:
        if isinstance(item, Constraint | Choice | BlackBox):
            yield item
        elif isinstance(item, bool | np.bool_):
            raise TypeError(f"{item} is not a constraint: Python has already compared two things that hold no unknown")
        elif isinstance(item, str | bytes) or not isinstance(item, Iterable):
            raise TypeError(f"{item!r} is not a constraint: compare it with ==, <= or >=, or use within")
        elif depth == 0:
            raise ProblemError(f"the lists of constraints are past the limit of {_DEEPEST_LIST} levels")
        else:
            yield from _flattened(item, depth - 1)
