"""A constraint bounds an expression from below, from above or from both sides. A choice is among constraints."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

from contractors.errors import ProblemError

if TYPE_CHECKING:
    from contractors.catalogue.contractor import Contractor
    from contractors.expressions.expression import Expression, Operand


@dataclass(frozen=True, eq=False, repr=False)
class Constraint:
    """`lower <= expression <= upper`. One that depends on time holds at all times, or on its window."""

    expression: Expression
    lower: Expression | None
    upper: Expression | None
    is_strict: bool = False
    window: tuple[Expression, Expression] | None = None

    @property
    def is_equation(self) -> bool:
        return self.lower is not None and self.lower is self.upper

    @property
    def parts(self) -> list[Expression]:
        return [part for part in (self.expression, self.lower, self.upper) if part is not None]

    def during(self, start: Operand, end: Operand) -> Constraint:
        """The same constraint, on the closed window from `start` to `end` only."""
        from contractors.expressions.expression import as_expression, is_below

        if self.window is not None:
            raise ProblemError(f"{self} already has a window: call during once")
        window = as_expression(start), as_expression(end)
        limited = replace(self, window=window)
        if window[0].bounds is None or window[1].bounds is None:
            raise ProblemError(f"{limited}: the ends of a window must be known instants")
        if is_below(window[1], window[0]):
            raise ProblemError(f"{limited}: the ends of the window are reversed")
        return limited

    def __bool__(self) -> NoReturn:
        raise TypeError(
            f"{self} is a constraint and has no truth value. Pass it to Problem.add, "
            "and write e.within(lo, hi) for lo <= e <= hi"
        )

    def __repr__(self) -> str:
        equal = "" if self.is_strict else "="
        if self.is_equation:
            text = f"{self.expression} == {self.lower}"
        elif self.lower is None:
            text = f"{self.expression} <{equal} {'inf' if self.upper is None else self.upper}"
        elif self.upper is None:
            text = f"{self.expression} >{equal} {self.lower}"
        else:
            text = f"{self.lower} <= {self.expression} <= {self.upper}"
        return text if self.window is None else f"({text}).during({self.window[0]}, {self.window[1]})"


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """At least `least` of the alternatives hold. An alternative holds if all its constraints do, at all their times."""

    alternatives: tuple[tuple[Constraint | Choice, ...], ...]
    least: int = 1

    @cached_property
    def depth(self) -> int:
        inner = (item.depth for items in self.alternatives for item in items if isinstance(item, Choice))
        return 1 + max(inner, default=0)

    def constraints(self) -> Iterator[Constraint]:
        """All of them, also those of the choices inside."""
        waiting, seen = [self], {self}
        while waiting:
            for item in (item for alternative in waiting.pop().alternatives for item in alternative):
                if isinstance(item, Constraint):
                    yield item
                elif item not in seen:
                    seen.add(item)
                    waiting.append(item)

    def during(self, start: Operand, end: Operand) -> Choice:
        """One and the same alternative holds on the whole window."""
        limited = (tuple(item.during(start, end) for item in alternative) for alternative in self.alternatives)
        return Choice(tuple(limited), self.least)

    def __bool__(self) -> NoReturn:
        raise TypeError(f"{self} is a constraint and has no truth value. Pass it to Problem.add")

    def __repr__(self) -> str:
        shown = [repr(items[0]) if len(items) == 1 else repr(list(items[:3])) for items in self.alternatives[:2]]
        more = [f"and {len(self.alternatives) - 2} more"] if len(self.alternatives) > 2 else []
        return f"{'one' if self.least == 1 else self.least}_of({', '.join(shown + more)})"


@dataclass(frozen=True, eq=False, repr=False)
class BlackBox:
    """A constraint on some quantities that only a contractor knows."""

    contractor: Contractor
    quantities: tuple[Expression, ...]

    def __repr__(self) -> str:
        return f"{self.contractor.name}.on({', '.join(map(str, self.quantities))})"
