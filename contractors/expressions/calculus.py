"""Derivatives by time, down to those of single trajectories.

A derivative is defined only where the function is, so a rule that would lose that domain adds `0 * function`. On a
kink, a `QUOTIENT` leaves the one-sided slope free. Where a part has an infinite slope the chain rule says nothing, yet
the whole may have a derivative, as `x * sqrt(x)` has at 0. There the whole derivative is left free.
"""

from functools import partial, reduce

from contractors._kernel import Op
from contractors.errors import ProblemError
from contractors.expressions.algebra import (
    ONE,
    ZERO,
    is_simple,
    minus,
    negative,
    over,
    plus,
    rebuilt,
    solution_of,
    times,
)
from contractors.expressions.expression import (
    HAS_CHAIN,
    Expression,
    Kind,
    compound,
    is_nonzero_constant,
    operation,
    raised,
    rational,
    switch,
)
from contractors.expressions.functions import der
from contractors.expressions.guards import loose_ratio
from contractors.expressions.memory import at_present, separated
from contractors.expressions.switches import by_pieces, seams_of
from contractors.expressions.traversal import leaves, postorder

# Each order can double an expression. Past this many parts, and this growth, further orders are refused.
_MOST_PARTS, _MOST_GROWTH = 50_000, 30


def expand(root: Expression, memo: dict[Expression, Expression]) -> Expression:
    """The same expression, simplified, with `der` on trajectories only."""
    if root in memo:
        return memo[root]
    for node in postorder([root], lambda node: node.bounds is None and bool(node.operands), memo):
        if node.bounds is not None or not node.operands:
            memo[node] = node
            continue
        a, b = node.operands[0], node.operands[-1]
        if node.is_arithmetic and memo[a] is a and memo[b] is b and is_simple(node):
            memo[node] = node
            continue
        operands = [memo[operand] for operand in node.operands]
        if isinstance(node.kind, Op) or node.kind is Kind.SWITCH:
            memo[node] = rebuilt(node, operands)
        elif node.kind is Kind.DER:
            memo[node] = differentiate(operands[0], node.payload)
        elif node.kind is Kind.AT and (not operands[0].is_timed or operands[1].kind is Kind.TIME):
            memo[node] = operands[0]
        elif node.kind is Kind.MEMORY:
            memo[node] = separated(*operands)
        else:
            memo[node] = compound(node.kind, tuple(operands), node.payload)
    return memo[root]


def differentiate(root: Expression, order: int = 1) -> Expression:
    """A derivative of an expanded expression."""
    if root.kind is Kind.TRAJECTORY or (root.kind is Kind.DER and not root.holds & HAS_CHAIN):
        return der(root, order)
    rates: dict[Expression, Expression] = {}
    divisors: dict[Expression, None] = {}
    result, allowed = root, None
    for _ in range(order):
        for node in postorder([result], lambda node: node.is_timed and node.is_arithmetic, rates):
            rates[node] = _rate(node, rates, divisors)
            if allowed is not None and len(rates) > allowed:
                raise ProblemError(f"der({root}, {order}) is past the limit of {allowed:,} operations when written out")
        if divisors and seams_of([root]):
            # A guard reads its divisor at all times, and that may be defined on its own piece only.
            return by_pieces(root, partial(differentiate, order=order))
        allowed = allowed or max(_MOST_PARTS, _MOST_GROWTH * len(rates))
        # 0 / divisor is any real where the divisor is zero, and 0 elsewhere.
        result = reduce(plus, (solution_of(divisor, ZERO, result) for divisor in divisors), rates[result])
    return result


def _rate(node: Expression, rates: dict[Expression, Expression], divisors: dict[Expression, None]) -> Expression:
    if not node.is_timed:
        return times(ZERO, node)
    if isinstance(node.kind, Op):
        a, b = node.operands[0], node.operands[-1]
        return _chain_rule(node, a, b, rates[a], rates[b], divisors)
    if node.kind is Kind.SWITCH:
        return switch(rates[node.operands[0]], rates[node.operands[1]], node.payload)
    if node.kind is Kind.INTEGRAL:
        return node.operands[0]
    if node.kind is Kind.AT:
        function, instant = node.operands
        slope = differentiate(function)
        return times(differentiate(instant), compound(Kind.AT, (slope, instant)) if slope.is_timed else slope)
    if node.kind is Kind.MEMORY:
        # Leibniz's rule needs an integrand that is defined up to the present.
        integrand, past = node.operands
        if not integrand.is_total or any(leaf.kind is Kind.AT and leaf.is_timed for leaf in leaves([integrand])):
            raise ProblemError(
                f"der({node}): the integrand may be singular, or jump. Write the derivative out yourself"
            )
        return plus(at_present(integrand, past), separated(differentiate(integrand), past))
    return ONE if node.kind is Kind.TIME else der(node)


def _chain_rule(
    value: Expression, a: Expression, b: Expression, da: Expression, db: Expression, divisors: dict[Expression, None]
) -> Expression:
    def steep(dividend: Expression, divisor: Expression) -> Expression:
        """The ratio, written so that it has some value also where the divisor is zero."""
        if not is_nonzero_constant(divisor):
            divisors[divisor] = None
        return loose_ratio(dividend, divisor, value)

    match value.kind:
        case Op.ADD:
            return plus(da, db)
        case Op.SUB:
            return minus(da, db)
        case Op.NEG:
            return negative(da)
        case Op.MUL:
            return plus(times(da, b), times(a, db))
        case Op.SQR:
            return times(rational(2), times(a, da))
        case Op.DIV:
            return over(minus(da, times(value, db)), b)
        case Op.QUOTIENT:
            return steep(minus(da, times(value, db)), b)
        case Op.POWN:
            return times(ZERO, da) if b is ZERO else times(times(b, raised(a, rational(b.payload - 1))), da)
        case Op.POW if b.bounds is not None and b.bounds[0] > 1:
            return times(times(b, operation(Op.POW, a, minus(b, ONE))), da)
        case Op.POW:
            by_base, base = steep(times(times(b, value), da), a), a if is_nonzero_constant(a) else steep(times(a, a), a)
            return plus(by_base, times(times(value, operation(Op.LOG, base)), db)) if b.is_timed else by_base
        case Op.ATAN2:
            return plus(over(minus(times(b, da), times(a, db)), plus(times(a, a), times(b, b))), times(ZERO, value))
        case Op.MIN | Op.MAX:
            # The two are (a + b -+ |a - b|) / 2.
            apart = minus(a, b)
            spread = solution_of(operation(Op.ABS, apart), times(apart, minus(da, db)), value)
            return over((minus if value.kind is Op.MIN else plus)(plus(da, db), spread), rational(2))
        case Op.ABS:
            return solution_of(value, times(a, da), value)
        case Op.SQRT:
            return steep(over(da, rational(2)), value)
        case Op.EXP:
            return times(value, da)
        case Op.LOG:
            return plus(over(da, a), times(ZERO, value))
        case Op.SIN:
            return times(operation(Op.COS, a), da)
        case Op.COS:
            return negative(times(operation(Op.SIN, a), da))
        case Op.TAN:
            return times(plus(ONE, times(value, value)), da)
        case Op.ASIN | Op.ACOS:
            root = operation(Op.SQRT, minus(ONE, times(a, a)))
            return steep(da if value.kind is Op.ASIN else negative(da), root)
        case Op.ATAN:
            return over(da, plus(ONE, times(a, a)))
        case Op.SINH:
            return times(operation(Op.COSH, a), da)
        case Op.COSH:
            return times(operation(Op.SINH, a), da)
        case Op.TANH:
            return times(minus(ONE, times(value, value)), da)
    raise AssertionError(f"no rule for the derivative of {value.kind}")
