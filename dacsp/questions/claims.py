"""A claim as a tree of bounds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from contractors.enclosures.path_check import Truth
from contractors.enclosures.sampler import Sampler
from contractors.errors import ProblemError
from contractors.expressions.algebra import ZERO, minus, negative
from contractors.expressions.calculus import expand
from contractors.expressions.constraint import Choice, Constraint
from contractors.expressions.expression import Expression
from dacsp.analysis.assembly import Analysis
from dacsp.model import Model
from dacsp.questions.bounds import HOLDS, Bound, Finding, RealBound, TimedBound

_DEEPEST_CHOICE = 32


@dataclass(frozen=True, eq=False)
class Claim:
    """At least `least` of the members hold."""

    members: Sequence[Claim | Bound]
    least: int

    @staticmethod
    def of(analysis: Analysis, claimed: Sequence[Constraint | Choice]) -> Claim:
        stated = _Stated(analysis.model)

        def all_of(items: Sequence[Constraint | Choice], depth: int) -> Claim:
            if depth > _DEEPEST_CHOICE:
                raise ProblemError(f"the choices of the claim are past the limit of {_DEEPEST_CHOICE} levels")
            members: list[Claim | Bound] = []
            for item in items:
                if isinstance(item, Choice):
                    members.append(Claim([all_of(each, depth + 1) for each in item.alternatives], item.least))
                else:
                    members += _bounds(analysis, item, stated)
            return Claim(members, len(members))

        return all_of(claimed, 0)

    def bounds(self) -> Iterator[Bound]:
        for member in self.members:
            yield from member.bounds() if isinstance(member, Claim) else [member]

    def judge(self, sampler: Sampler, is_thin: bool) -> Finding:
        findings = [member.judge(sampler, is_thin) for member in self.members]
        fails, doubts = ([each for each in findings if each.truth is truth] for truth in (Truth.FAILS, Truth.UNKNOWN))
        if len(findings) - len(fails) - len(doubts) >= self.least:
            return HOLDS
        return max(fails if len(findings) - len(fails) < self.least else doubts, key=lambda each: each.excess)


@dataclass(frozen=True, eq=False)
class Side:
    """The lower (0) or upper (1) side of a constraint, as `value <= constant`."""

    index: int
    limit: Expression | None  # as it was written
    value: Expression
    constant: Expression | None


def sides_of(constraint: Constraint) -> Iterator[Side]:
    expression = constraint.expression
    if constraint.lower is None and constraint.upper is None:
        yield Side(1, None, expression, None)
    for index, limit in enumerate((constraint.lower, constraint.upper)):
        if limit is not None:
            value, constant = (expression, limit) if limit.bounds else (minus(expression, limit), ZERO)
            yield Side(index, limit, *((value, constant) if index else (negative(value), negative(constant))))


def _bounds(analysis: Analysis, constraint: Constraint, stated: _Stated) -> Iterator[Bound]:
    analysis.lowering.reach.require_inside([expand(p, {}) for p in constraint.parts], constraint.window, constraint)
    for side in sides_of(constraint):
        if stated.implies(constraint.expression, side, constraint):
            continue
        if not side.value.is_timed:
            yield RealBound(analysis, constraint, side.value, side.constant)
            continue
        window = constraint.window or analysis.model.scope.span
        assert window is not None
        starts_true = stated.implies(constraint.expression(window[0]), side, constraint)
        starts_true &= side.limit is not None and not side.limit.is_timed
        yield TimedBound(analysis, constraint, side.value, side.constant, starts_true)


class _Stated:
    """The problem's own constraints. Only they can show x(0) <= 0.1 from x(0) == 0.1: enclosures overlap there."""

    def __init__(self, model: Model) -> None:
        self._by_expression: dict[Expression, list[Constraint]] = {}
        for constraint in (*model.domains.values(), *model.constraints):
            if isinstance(constraint, Constraint):
                self._by_expression.setdefault(constraint.expression, []).append(constraint)

    def implies(self, expression: Expression, side: Side, claimed: Constraint) -> bool:
        if expression is side.limit and expression.is_total and not claimed.is_strict:
            return True
        return side.limit is not None and any(
            (each.lower, each.upper)[side.index] is side.limit
            and each.is_strict >= claimed.is_strict
            and (each.window is None or [*map(id, each.window)] == [*map(id, claimed.window or ())])
            for each in self._by_expression.get(expression, ())
        )
