"""A constraint bounds an expression from below, from above or from both sides."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NoReturn

from contractors.errors import ProblemError

if TYPE_CHECKING:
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
