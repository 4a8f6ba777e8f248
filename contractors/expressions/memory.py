"""Integrals whose integrand reads both the past and the present.

A sum of products `a(t) b(s)` needs no memory: its integral is the sum of `a(t) * integral(b)`.
"""

from functools import reduce
from typing import TypeAlias

from contractors._kernel import Op
from contractors.errors import ProblemError
from contractors.expressions.algebra import ONE, ZERO, minus, negative, over, plus, rebuilt, times
from contractors.expressions.expression import Expression, Kind, compound, operation, symbol
from contractors.expressions.traversal import parts, postorder

# The factor in the present of each factor in the past.
_Terms: TypeAlias = dict[Expression, Expression]

_MOST_TERMS = 24
# Stands for the time where no problem is at hand. Lowering takes any TIME for the problem's own.
PRESENT = symbol(Kind.TIME, "time", None)


def separated(integrand: Expression, past: Expression) -> Expression:
    """The integral of an expanded integrand, with ordinary integrals if it separates."""
    reading = _readers(integrand, past)
    if any(node.kind in (Kind.MEMORY, Kind.INTEGRAL, Kind.DER) for node in reading):
        raise ProblemError(f"{integrand}: the variable of an integral must not be used inside another integral")
    if any(node.kind is Kind.AT and node.operands[0] in reading for node in reading):
        raise ProblemError(f"{integrand}: take the value at an instant of each trajectory, not of a whole integrand")
    known: dict[Expression, _Terms] = {}
    for node in postorder([integrand], lambda node: node in reading and node.is_timed and node.is_arithmetic):
        if node not in reading or not node.is_timed:
            terms: _Terms | None = {node: ONE} if node in reading else {ONE: node}
        else:
            terms = _combined(node, known[node.operands[0]], known[node.operands[-1]]) if node.is_arithmetic else None
        if terms is None or len(terms) > _MOST_TERMS:
            return compound(Kind.MEMORY, (integrand, past))
        known[node] = terms
    products = (times(a, compound(Kind.INTEGRAL, (at_present(b, past),))) for b, a in known[integrand].items())
    return reduce(plus, products)


def at_present(expression: Expression, past: Expression) -> Expression:
    """With the present time in place of the variable of integration."""
    reading, done = _readers(expression, past), {past: PRESENT}
    for node in postorder([expression], reading.__contains__, done):
        if node not in reading:
            done[node] = node
            continue
        operands = [done[operand] for operand in node.operands]
        if node.kind is not Kind.AT:
            done[node] = rebuilt(node, operands)
        else:
            done[node] = operands[0] if operands[1] is PRESENT else compound(Kind.AT, tuple(operands))
    return done[expression]


def _readers(root: Expression, past: Expression) -> set[Expression]:
    reading = {past}
    for node in parts([root]):
        if not reading.isdisjoint(node.operands):
            reading.add(node)
    return reading


def _combined(node: Expression, a: _Terms, b: _Terms) -> _Terms | None:
    match node.kind:
        case Op.ADD:
            return _sum(a, b)
        case Op.SUB:
            return _sum(a, _negated(b))
        case Op.NEG:
            return _negated(a)
        case Op.MUL | Op.SQR:
            return _product(a, b)
        case Op.POWN if 0 < (exponent := node.operands[1].payload) <= _MOST_TERMS and len(a) <= 2:
            return reduce(_product, [a] * int(exponent))
        case Op.DIV if len(b) == 1:
            return _product(a, {over(ONE, then): over(ONE, now) for then, now in b.items()})
        case Op.EXP | Op.SIN | Op.COS | Op.SINH | Op.COSH if (halves := _halves(a)) is not None:
            return _addition_theorem(node.kind, *halves)
    return None


def _halves(terms: _Terms) -> tuple[Expression, Expression] | None:
    """The same as a function of the past plus one of the present, if it is that."""
    if any(now.is_timed for then, now in terms.items() if then is not ONE):
        return None
    past = reduce(plus, (times(now, then) for then, now in terms.items() if then is not ONE), ZERO)
    return past, terms.get(ONE, ZERO)


def _addition_theorem(op: Op, then: Expression, now: Expression) -> _Terms:
    if op is Op.EXP:
        return {operation(op, then): operation(op, now)}
    odd, even = (Op.SIN, Op.COS) if op in (Op.SIN, Op.COS) else (Op.SINH, Op.COSH)
    if op is odd:
        return {operation(odd, then): operation(even, now), operation(even, then): operation(odd, now)}
    last = operation(odd, now)
    return {
        operation(even, then): operation(even, now),
        operation(odd, then): minus(ZERO, last) if op is Op.COS else last,
    }


def _sum(a: _Terms, b: _Terms) -> _Terms:
    return a | {then: plus(a.get(then, ZERO), now) for then, now in b.items()}


def _negated(a: _Terms) -> _Terms:
    return {then: negative(now) for then, now in a.items()}


def _product(a: _Terms, b: _Terms) -> _Terms:
    result: _Terms = {}
    for p, p_now in a.items():
        for q, q_now in b.items():
            # A power of one factor is written one way, so that equal powers add up.
            (base, m), (other, n) = _as_power(p), _as_power(q)
            then = base ** (m + n) if base is other and base is not ONE else times(p, q)
            result[then] = plus(result.get(then, ZERO), times(p_now, q_now))
    return result


def _as_power(factor: Expression) -> tuple[Expression, int]:
    if factor.kind is Op.POWN and factor.operands[1].payload > 0:
        return factor.operands[0], int(factor.operands[1].payload)
    return (factor.operands[0], 2) if factor.kind is Op.SQR else (factor, 1)
