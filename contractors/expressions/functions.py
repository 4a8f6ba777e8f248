"""Elementary functions, derivatives and integrals.

On an `Interval` a function gives an `Interval`. On anything else it gives an exact expression.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Protocol, SupportsFloat, overload

from contractors._kernel import Op, apply_scalar
from contractors.arithmetic.doubles import from_rank, rank
from contractors.arithmetic.interval import Interval, apply, as_interval
from contractors.errors import ProblemError
from contractors.expressions.expression import (
    Expression,
    Kind,
    Operand,
    as_expression,
    compound,
    named_number,
    operation,
    raised,
    rational,
    symbol,
)
from contractors.limits import MOST_ORDER

# The double nearest to pi lies below it.
pi = named_number("pi", (math.pi, from_rank(rank(math.pi) + 1)))


class Unary(Protocol):
    @overload
    def __call__(self, x: Interval, /) -> Interval: ...
    @overload
    def __call__(self, x: Operand, /) -> Expression: ...


class Binary(Protocol):
    @overload
    def __call__(self, a: Interval, b: Interval | SupportsFloat, /) -> Interval: ...
    @overload
    def __call__(self, a: SupportsFloat, b: Interval, /) -> Interval: ...
    @overload
    def __call__(self, a: Operand, b: Operand, /) -> Expression: ...


def _unary(op: Op, name: str, summary: str) -> Unary:
    def function(x: Operand | Interval, /) -> Expression | Interval:
        return apply(op, x) if isinstance(x, Interval) else _defined(operation(op, as_expression(x)))

    function.__name__ = function.__qualname__ = name
    function.__doc__ = summary
    return function  # type: ignore[return-value]


def _binary(op: Op, name: str, summary: str) -> Binary:
    def function(a: Operand | Interval, b: Operand | Interval, /) -> Expression | Interval:
        if isinstance(a, Expression) or isinstance(b, Expression) or Interval not in (type(a), type(b)):
            a, b = as_expression(a), as_expression(b)
            return _defined(raised(a, b) if op is Op.POW else operation(op, a, b))
        return as_interval(a) ** b if op is Op.POW else apply(op, as_interval(a), as_interval(b))

    function.__name__ = function.__qualname__ = name
    function.__doc__ = summary
    return function  # type: ignore[return-value]


def _defined(value: Expression) -> Expression:
    """Refuse a function of constants that certainly has no value."""
    if isinstance(value.kind, Op) and (a := value.operands[0].bounds) and (b := value.operands[-1].bounds):
        lo, hi = apply_scalar(value.kind, *a, *b)
        if lo > hi:
            raise ProblemError(f"{value} is not a real number")
    return value


exp = _unary(Op.EXP, "exp", "The exponential.")
log = _unary(Op.LOG, "log", "The natural logarithm, for x > 0.")
sqrt = _unary(Op.SQRT, "sqrt", "The square root, for x >= 0.")
sin = _unary(Op.SIN, "sin", "The sine of an angle in radians.")
cos = _unary(Op.COS, "cos", "The cosine of an angle in radians.")
tan = _unary(Op.TAN, "tan", "The tangent of an angle in radians.")
asin = _unary(Op.ASIN, "asin", "The inverse sine, for -1 <= x <= 1.")
acos = _unary(Op.ACOS, "acos", "The inverse cosine, for -1 <= x <= 1.")
atan = _unary(Op.ATAN, "atan", "The inverse tangent.")
sinh = _unary(Op.SINH, "sinh", "The hyperbolic sine.")
cosh = _unary(Op.COSH, "cosh", "The hyperbolic cosine.")
tanh = _unary(Op.TANH, "tanh", "The hyperbolic tangent.")
atan2 = _binary(Op.ATAN2, "atan2", "atan2(y, x) is the angle of the point (x, y), above -pi and up to pi.")
minimum = _binary(Op.MIN, "minimum", "The smaller of two values.")
maximum = _binary(Op.MAX, "maximum", "The larger of two values.")
power = _binary(Op.POW, "power", "a ** b. Unless b is a known integer, a must not be negative.")


def der(expression: Operand, order: int = 1) -> Expression:
    """The derivative by time."""
    expression = as_expression(expression)
    if expression.kind is Kind.TRAJECTORY and type(order) is int and 0 <= order <= MOST_ORDER:
        return compound(Kind.DER, (expression,), order) if order else expression
    try:
        order = operator.index(order)
    except TypeError:
        raise TypeError(f"der({expression}, {order!r}): the order must be an integer") from None
    if order < 0:
        raise ProblemError(f"der({expression}, {order}): the order is negative. For an antiderivative use integral")
    if expression.kind is Kind.DER:
        expression, order = expression.operands[0], order + expression.payload
    if order > MOST_ORDER:
        raise ProblemError(f"a derivative of {expression} is past the limit of order {MOST_ORDER}")
    if order == 0:
        return expression
    return rational(0) if expression.is_total and not expression.is_timed else compound(Kind.DER, (expression,), order)


def integral(integrand: Operand | Callable[[Expression], Operand]) -> Expression:
    """The integral from the start of the time span to the present time.

    In `integral(lambda s: ...)`, `s` runs from the start to the present, and `x(s)` is the value of `x` then.
    """
    if isinstance(integrand, Expression) or not callable(integrand):
        return compound(Kind.INTEGRAL, (as_expression(integrand),))
    past = symbol(Kind.PAST, "s", None)
    return compound(Kind.MEMORY, (as_expression(integrand(past)), past))
