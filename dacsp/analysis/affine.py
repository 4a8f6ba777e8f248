"""Reading an equation as a linear one in some chosen quantities."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

from contractors._kernel import Op
from contractors.expressions.algebra import MINUS_ONE, ONE, ZERO, minus, negative, over, plus, solution_of, times
from contractors.expressions.expression import Expression
from contractors.expressions.guards import loose_ratio
from contractors.expressions.traversal import leaves, postorder

# The factor of each chosen quantity. That of `ONE` is the rest, and is always there.
Terms: TypeAlias = dict[Expression, Expression]


@dataclass(frozen=True)
class _Affine:
    """`scale * value` is the sum of the terms. A `QUOTIENT` goes into the scale, since 0 / 0 must not be lost."""

    terms: Terms
    scale: Expression = ONE


def linear_terms(residual: Expression, chosen: Container[Expression]) -> Terms | None:
    """Terms whose sum is zero wherever `residual` is. None if it is not linear in the chosen leaves."""
    if residual.kind is Op.SUB and not residual.operands[0].is_arithmetic and residual.operands[0] in chosen:
        left, right = residual.operands
        if not any(leaf in chosen for leaf in leaves([right])):
            return {ONE: negative(right), left: ONE}
    if (form := _form(residual, chosen, is_loose=False)) is None:
        return None
    # Where the scale is zero the terms may have other zeros too. This 0 / scale stops any proof there.
    return _present(added(form.terms, {ONE: times(ZERO, solution_of(form.scale, ZERO, residual))}))


def exact_terms(residual: Expression, chosen: Container[Expression]) -> Terms:
    """Terms whose sum is `residual`, which must be linear in the chosen leaves. It is free where a divisor is zero."""
    form = _form(residual, chosen, is_loose=True)
    assert form is not None
    return _present(form.terms)


def curved_leaves(residual: Expression, chosen: Container[Expression]) -> list[Expression]:
    """Those in which it is not linear. Both factors of a product of two are among them."""
    holding, curved = set[Expression](), []
    for node in postorder([residual]):
        if node in chosen or (node.is_arithmetic and not holding.isdisjoint(node.operands)):
            holding.add(node)
            if node not in chosen and not _is_linear(node, holding):
                curved.append(node)
    return [leaf for leaf in leaves(curved) if leaf in chosen]


def scaled(terms: Terms, factor: Expression) -> Terms:
    return terms if factor is ONE else {key: _product(factor, value) for key, value in terms.items()}


def added(first: Terms, second: Terms) -> Terms:
    return first | {key: _sum(first.get(key, ZERO), value) for key, value in second.items()}


def total(terms: Terms, values: Mapping[Expression, Expression] | None = None) -> Expression:
    """The sum, with some of the quantities replaced by their values."""
    return reduce(_sum, (_product(factor, (values or {}).get(key, key)) for key, factor in terms.items()), ZERO)


def _product(a: Expression, b: Expression) -> Expression:
    """The sign goes outside, so that squares and equal terms are recognised."""
    if (a.kind is Op.NEG) == (b.kind is Op.NEG):
        return times(negative(a), negative(b)) if a.kind is Op.NEG else times(a, b)
    return negative(times(negative(a), b) if a.kind is Op.NEG else times(a, negative(b)))


def _sum(a: Expression, b: Expression) -> Expression:
    return minus(a, negative(b)) if b.kind is Op.NEG else minus(b, negative(a)) if a.kind is Op.NEG else plus(a, b)


def _present(terms: Terms) -> Terms:
    return {key: factor for key, factor in terms.items() if key is ONE or factor is not ZERO}


def _is_linear(node: Expression, holding: Container[Expression]) -> bool:
    """In the operands that hold a chosen leaf."""
    left, right = (operand in holding for operand in (node.operands[0], node.operands[-1]))
    if node.kind in (Op.DIV, Op.QUOTIENT):
        return not right
    return node.kind in (Op.NEG, Op.ADD, Op.SUB) or (node.kind is Op.MUL and not (left and right))


def _form(residual: Expression, chosen: Container[Expression], is_loose: bool) -> _Affine | None:
    forms: dict[Expression, _Affine] = {}
    for node in postorder([residual]):
        if node in chosen:
            forms[node] = _Affine({ONE: ZERO, node: ONE})
        elif node.is_arithmetic and (node.operands[0] in forms or node.operands[-1] in forms):
            if not _is_linear(node, forms):
                return None
            forms[node] = _combined(node, forms, is_loose)
    return forms.get(residual, _Affine({ONE: residual}))


def _combined(node: Expression, forms: dict[Expression, _Affine], is_loose: bool) -> _Affine:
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
    if node.kind is Op.MUL:
        return _Affine(scaled(a.terms, right), a.scale)
    if node.kind is Op.DIV:
        return _Affine({key: over(value, right) for key, value in a.terms.items()}, a.scale)
    if not is_loose:
        return _Affine(a.terms, times(a.scale, right))
    # Where the divisor is zero, the factors may all be 0 and the rest may be the quotient's own value.
    return _Affine({key: loose_ratio(value, right, node if key is ONE else ZERO) for key, value in a.terms.items()})
