"""Solved formulas. A `QUOTIENT` of constants in one, as from `p * y == 0`, may vary where its divisor is zero."""

from contractors._kernel import Op
from contractors.expressions.algebra import substitute
from contractors.expressions.calculus import differentiate
from contractors.expressions.expression import Expression, Kind, compound
from contractors.expressions.guards import guarded
from contractors.expressions.traversal import postorder


def rate_of(formula: Expression) -> Expression:
    """The derivative by time, which is free where such a quotient is."""
    rate = differentiate(formula)
    quotients = (node for node in postorder([formula]) if node.kind is Op.QUOTIENT and not node.is_timed)
    for divisor in dict.fromkeys(node.operands[1] for node in quotients):
        rate = guarded(rate, divisor, formula)
    return rate


def value_at(formula: Expression, instant: Expression) -> Expression:
    """Such a quotient has a value of its own at each instant."""
    if formula.is_timed:
        return compound(Kind.AT, (formula, instant))
    return substitute(formula, lambda leaf: leaf, {}, instant)
