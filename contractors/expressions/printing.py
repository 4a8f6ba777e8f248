"""Expressions as a user would type them. Deep parts are left out, so a message stays short."""

from decimal import Decimal
from fractions import Fraction

from contractors._kernel import Op
from contractors.arithmetic.printing import format_bound
from contractors.expressions.expression import Expression, Kind

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_INFIX: dict[Op | Kind, tuple[str, int]] = {
    Op.ADD: ("+", _SUM),
    Op.SUB: ("-", _SUM),
    Op.MUL: ("*", _PRODUCT),
    Op.DIV: ("/", _PRODUCT),
    Op.QUOTIENT: ("/", _PRODUCT),
    Op.POWN: ("**", _POWER),
    Op.POW: ("**", _POWER),
}
_NAMES: dict[Op | Kind, str] = {Op.MIN: "minimum", Op.MAX: "maximum"}
_DEEPEST, _LONGEST = 8, 160


def describe(expression: Expression) -> str:
    text = _text(expression, _SUM, _DEEPEST)
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "..."


def _text(node: Expression, least: int, depth: int) -> str:
    """The text, in brackets if it binds less tightly than `least`."""
    if node.operands and depth == 0:
        return "..."
    text, binding = _bare(node, depth - 1)
    return text if binding >= least else f"({text})"


def _bare(node: Expression, depth: int) -> tuple[str, int]:
    kind, operands = node.kind, node.operands
    if not operands:
        text = _number(node) if isinstance(node.payload, Fraction) else node.payload
        if kind is not Kind.NUMBER:
            return text, _ATOM
        return text, _PRODUCT if "/" in text else _SIGN if text.startswith("-") else _ATOM
    if kind in _INFIX:
        sign, binding = _INFIX[kind]
        left = _text(operands[0], binding + (binding == _POWER), depth)
        right = _text(operands[1], binding + 1, depth)
        return (f"{left}**{right}" if binding == _POWER else f"{left} {sign} {right}"), binding
    if kind is Op.NEG:
        return "-" + _text(operands[0], _POWER, depth), _SIGN
    if kind is Op.SQR:
        return _text(operands[0], _ATOM, depth) + "**2", _POWER
    if kind is Kind.AT:
        return f"{_text(operands[0], _ATOM, depth)}({_text(operands[1], _SUM, depth)})", _ATOM
    if kind is Kind.MEMORY:
        return f"integral(lambda {operands[1].payload}: {_text(operands[0], _SUM, depth)})", _ATOM
    arguments = [_text(operand, _SUM, depth) for operand in operands]
    if kind is Kind.DER and node.payload != 1:
        arguments.append(str(node.payload))
    return f"{_NAMES.get(kind, kind.name.lower())}({', '.join(arguments)})", _ATOM


def _number(node: Expression) -> str:
    value: Fraction = node.payload
    if max(abs(value.numerator), value.denominator) > 10**20:
        assert node.bounds is not None
        return format_bound(node.bounds[0], upward=False)
    if value.denominator > 1 and 10**12 % value.denominator == 0:
        return format(Decimal(f"{value * 10**12}e-12"), "f").rstrip("0")
    return str(value)
