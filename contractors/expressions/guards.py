"""A *guard* is `0 / divisor`: any real where the divisor is zero, and 0 elsewhere.

Added to a formula, it withdraws what the formula says at the points where its derivation does not hold.
"""

from collections.abc import Sequence
from functools import reduce

from contractors._kernel import Op
from contractors.expressions.algebra import ZERO, over, plus, rebuilt, solution_of, substitute
from contractors.expressions.expression import Expression, is_nonzero_constant, operation
from contractors.expressions.switches import by_pieces
from contractors.expressions.traversal import postorder


def guarded(value: Expression, divisor: Expression, tag: Expression) -> Expression:
    """`value`, but any real where the divisor is zero."""
    return plus(value, solution_of(divisor, ZERO, tag))


def loose_ratio(dividend: Expression, divisor: Expression, tag: Expression) -> Expression:
    """The ratio, but any real where the divisor is zero, whatever the dividend."""
    if is_nonzero_constant(divisor):
        return over(dividend, divisor)
    if dividend is not ZERO:
        # This guard has to cancel the dividend, so it has a tag that no other has.
        dividend = guarded(dividend, divisor, operation(Op.QUOTIENT, dividend, divisor))
    return solution_of(divisor, dividend, tag)


def guard_divisors(root: Expression) -> list[Expression]:
    """Each is defined wherever `root` is, if that has no switch."""
    return list(dict.fromkeys(node.operands[1] for node in postorder([root]) if is_guard(node)))


def guarded_as_a_whole(root: Expression) -> Expression:
    """Any real wherever a guard inside it is, which a factor of zero would hide."""

    def whole(piece: Expression) -> Expression:
        return reduce(plus, (solution_of(divisor, ZERO, piece) for divisor in guard_divisors(piece)), piece)

    return by_pieces(root, whole) if guard_divisors(root) else root


def loosened(root: Expression) -> Expression:
    """Any real wherever a `QUOTIENT` inside it has a divisor of zero, whatever the dividend."""
    done: dict[Expression, Expression] = {}
    for node in postorder([root]):
        operands = [done[operand] for operand in node.operands] if node.is_arithmetic else []
        if node.kind is Op.QUOTIENT and operands:
            done[node] = loose_ratio(operands[0], operands[1], node if node.payload is None else node.payload)
        else:
            done[node] = rebuilt(node, operands) if operands else node
    return guarded_as_a_whole(done[root])


def without_idle_guards(roots: Sequence[Expression]) -> list[Expression]:
    """For a caller that stops wherever a divisor may be zero. A guard is idle if other divisions stop it there too."""
    nodes = list(postorder(roots, lambda node: node.is_arithmetic and not is_guard(node)))
    if not (guards := [node for node in nodes if is_guard(node)]):
        return list(roots)
    nonzero = {node.operands[1] for node in nodes if node.kind in (Op.DIV, Op.QUOTIENT) and not is_guard(node)}
    for node in postorder((guard.operands[1] for guard in guards), lambda node: node.kind in (Op.MUL, Op.SQR, Op.NEG)):
        if node.kind in (Op.MUL, Op.SQR, Op.NEG) and nonzero.issuperset(node.operands):
            nonzero.add(node)
    memo = {guard: ZERO for guard in guards if guard.operands[1] in nonzero}
    return [substitute(root, lambda leaf: leaf, memo) for root in roots]


def is_guard(node: Expression) -> bool:
    return node.kind is Op.QUOTIENT and node.operands[0] is ZERO
