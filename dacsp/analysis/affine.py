"""Reading an equation as a linear one in some chosen quantities."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from typing import TypeAlias

from contractors._kernel import Op
from contractors.expressions.algebra import MINUS_ONE, ONE, ZERO, over, plus, solution_of, times
from contractors.expressions.expression import Expression
from contractors.expressions.traversal import is_arithmetic, postorder

# The factor of each chosen quantity. That of `ONE` is the rest, and is always there.
Terms: TypeAlias = dict[Expression, Expression]


@dataclass(frozen=True)
class _Affine:
    """`scale * value` is the sum of the terms. A `QUOTIENT` goes into the scale, since 0 / 0 must not be lost."""

    terms: Terms
    scale: Expression = ONE


def linear_terms(residual: Expression, chosen: Container[Expression]) -> Terms | None:
    """Terms whose sum is zero wherever `residual` is. None if it is not linear in the chosen leaves."""
    forms: dict[Expression, _Affine] = {}
    for node in postorder([residual]):
        if node in chosen:
            forms[node] = _Affine({ONE: ZERO, node: ONE})
        elif is_arithmetic(node) and (node.operands[0] in forms or node.operands[-1] in forms):
            if (form := _combined(node, forms)) is None:
                return None
            forms[node] = form
    form = forms.get(residual, _Affine({ONE: residual}))
    # Where the scale is zero the terms may have other zeros too. This 0 / scale stops any proof there.
    guard = times(ZERO, solution_of(form.scale, ZERO, residual))
    return {key: factor for key, factor in added(form.terms, {ONE: guard}).items() if key is ONE or factor is not ZERO}


def scaled(terms: Terms, factor: Expression) -> Terms:
    return terms if factor is ONE else {key: times(factor, value) for key, value in terms.items()}


def added(first: Terms, second: Terms) -> Terms:
    return first | {key: plus(first.get(key, ZERO), value) for key, value in second.items()}


def _combined(node: Expression, forms: dict[Expression, _Affine]) -> _Affine | None:
    left, right = node.operands[0], node.operands[-1]
    a, b = (forms.get(operand) or _Affine({ONE: operand}) for operand in (left, right))
    if node.kind is Op.NEG:
        return _Affine(scaled(a.terms, MINUS_ONE), a.scale)
    if node.kind in (Op.ADD, Op.SUB):
        second = b.terms if node.kind is Op.ADD else scaled(b.terms, MINUS_ONE)
        if a.scale is b.scale:
            return _Affine(added(a.terms, second), a.scale)
        return _Affine(added(scaled(a.terms, b.scale), scaled(second, a.scale)), times(a.scale, b.scale))
    if node.kind is Op.MUL and left not in forms:
        return _Affine(scaled(b.terms, left), b.scale)
    if right in forms:
        return None
    if node.kind is Op.MUL:
        return _Affine(scaled(a.terms, right), a.scale)
    if node.kind is Op.DIV:
        return _Affine({key: over(value, right) for key, value in a.terms.items()}, a.scale)
    return _Affine(a.terms, times(a.scale, right)) if node.kind is Op.QUOTIENT else None
