"""Builders that drop zeros and ones. None changes where an expression is defined: `0 * log(x)` stays."""

from collections.abc import Callable

from contractors._kernel import Op
from contractors.expressions.expression import (
    Expression,
    Kind,
    compound,
    is_nonzero_constant,
    operation,
    rational,
    switch,
)
from contractors.expressions.traversal import postorder

ZERO, ONE, MINUS_ONE = rational(0), rational(1), rational(-1)


def negative(a: Expression) -> Expression:
    return a.operands[0] if a.kind is Op.NEG else operation(Op.NEG, a)


def plus(a: Expression, b: Expression) -> Expression:
    return b if a is ZERO else a if b is ZERO else operation(Op.ADD, a, b)


def minus(a: Expression, b: Expression) -> Expression:
    if a is b and a.is_total:
        return ZERO
    return a if b is ZERO else negative(b) if a is ZERO else operation(Op.SUB, a, b)


def times(a: Expression, b: Expression) -> Expression:
    for factor, other in ((a, b), (b, a)):
        if factor is ONE:
            return other
        if factor is MINUS_ONE:
            return negative(other)
        if factor is ZERO and other.is_total:
            return ZERO
    return operation(Op.SQR, a) if a is b else operation(Op.MUL, a, b)


def over(a: Expression, b: Expression) -> Expression:
    if b is ONE or (a is ZERO and is_nonzero_constant(b)):
        return a
    return negative(a) if b is MINUS_ONE else operation(Op.DIV, a, b)


def solution_of(factor: Expression, product: Expression, tag: Expression) -> Expression:
    """Any `v` with `factor * v == product`. Unlike a division, it keeps the points where both are zero.

    `tag` is the expression that `v` is derived for.
    """
    return over(product, factor) if is_nonzero_constant(factor) else operation(Op.QUOTIENT, product, factor, tag)


def rebuilt(node: Expression, operands: list[Expression]) -> Expression:
    """The operation of `node` on other operands."""
    if node.kind is Kind.SWITCH:
        return switch(operands[0], operands[1], node.payload)
    assert isinstance(node.kind, Op)
    if node.kind in _BUILDERS:
        return _BUILDERS[node.kind](*operands)
    return operation(node.kind, operands[0], operands[1] if len(operands) > 1 else None, node.payload)


def is_simple(node: Expression) -> bool:
    """Whether the builders certainly leave an operation as it is."""
    a, b = node.operands[0], node.operands[-1]
    return a is not b and a not in _UNITS and b not in _UNITS


def substitute(
    root: Expression,
    replace: Callable[[Expression], Expression],
    memo: dict[Expression, Expression],
    instant: Expression | None = None,
) -> Expression:
    """Replace each unknown leaf of the arithmetic. With an `instant`, each free `QUOTIENT` is its value there."""
    if root in memo:
        return memo[root]
    for node in postorder([root], done=memo):
        if not node.is_arithmetic:
            memo[node] = node if node.bounds is not None else replace(node)
            continue
        a, b = node.operands[0], node.operands[-1]
        if instant is not None and node.kind is Op.QUOTIENT:
            memo[node] = solution_of(memo[b], memo[a], compound(Kind.AT, (node, instant)))
        elif memo[a] is a and memo[b] is b:
            memo[node] = node
        else:
            memo[node] = rebuilt(node, [memo[operand] for operand in node.operands])
    return memo[root]


_UNITS = frozenset({ZERO, ONE, MINUS_ONE})
_BUILDERS: dict[Op, Callable[..., Expression]] = {
    Op.ADD: plus,
    Op.SUB: minus,
    Op.MUL: times,
    Op.DIV: over,
    Op.NEG: negative,
}
