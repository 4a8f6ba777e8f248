"""Exact arithmetic on the rational constants of an expression."""

import operator
from collections.abc import Callable
from fractions import Fraction

from contractors._kernel import Op

_LONGEST_FRACTION = 4096  # bits; longer ones are left to interval arithmetic
_EXACT: dict[Op, Callable[[Fraction, Fraction], Fraction]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: operator.truediv,
    Op.POWN: operator.pow,
    Op.MIN: min,
    Op.MAX: max,
    Op.NEG: lambda p, _: -p,
    Op.SQR: lambda p, _: p * p,
    Op.ABS: lambda p, _: abs(p),
}


def fold(op: Op, p: Fraction, q: Fraction) -> Fraction | None:
    """None if the value is irrational, undefined or too long."""
    bits = max(
        p.numerator.bit_length(), p.denominator.bit_length(), q.numerator.bit_length(), q.denominator.bit_length()
    )
    if op not in _EXACT or bits * (abs(q) if op is Op.POWN else 1) > _LONGEST_FRACTION:
        return None
    try:
        return _EXACT[op](p, q)
    except ZeroDivisionError:
        return None
