"""Exact identities, shown by writing expressions as polynomials in the parts that are not sums or products."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

from contractors._kernel import Op
from contractors.expressions.algebra import ONE, minus, plus, times
from contractors.expressions.expression import Expression, operation
from contractors.expressions.traversal import postorder

# The factor of each monomial, which is the numbers of its atoms from the greatest down.
_Polynomial: TypeAlias = dict[tuple[int, ...], Fraction]

_EFFORT, _HIGHEST_DEGREE = 20_000, 32  # operations on terms
_MOST_BITS = 16_384  # of a factor, which each nested square doubles


class _TooLong(Exception):
    pass


def vanishes(expression: Expression, zeros: Sequence[Expression] = ()) -> bool:
    """Whether it is certainly zero wherever all of `zeros` are and every part is defined.

    It is if a division by them leaves no remainder. The identities of roots, sines and cosines are among the divisors.
    """
    ring = _Ring()
    try:
        dividend, divisors = ring.written(expression), [ring.written(zero) for zero in zeros]
        while ring.identities:
            divisors.append(ring.written(ring.identities.pop()))
        return ring.divides([divisor for divisor in divisors if divisor], dividend)
    except _TooLong:
        return False


class _Ring:
    def __init__(self) -> None:
        self.identities: list[Expression] = []  # those of the atoms, not yet taken
        self._known: dict[Expression, _Polynomial] = {}
        self._effort = 0

    def written(self, root: Expression) -> _Polynomial:
        for node in postorder([root], lambda node: _is_polynomial(node) or node.kind is Op.SQRT, self._known):
            if isinstance(node.payload, Fraction):
                self._known[node] = {(): node.payload} if node.payload else {}
            elif _is_polynomial(node):
                self._known[node] = self._operation(node)
            else:
                # A root comes after the atoms inside it, so its square leads its identity.
                self._known[node] = {(len(self._known),): Fraction(1)}
                self.identities += _identities(node)
        return self._known[root]

    def divides(self, divisors: list[_Polynomial], dividend: _Polynomial) -> bool:
        leading = [(Counter(max(divisor)), divisor) for divisor in divisors]
        while dividend:
            first = max(dividend)
            found = next(((lead, divisor) for lead, divisor in leading if lead <= Counter(first)), None)
            if found is None:
                return False
            lead, divisor = found
            factor = {tuple((Counter(first) - lead).elements()): dividend[first] / divisor[max(divisor)]}
            dividend = self._sum(dividend, self._product(factor, divisor), -1)
        return True

    def _operation(self, node: Expression) -> _Polynomial:
        a, b = self._known[node.operands[0]], self._known[node.operands[-1]]
        if node.kind in (Op.ADD, Op.SUB, Op.NEG):
            return self._sum({} if node.kind is Op.NEG else a, b, 1 if node.kind is Op.ADD else -1)
        if node.kind is not Op.POWN:
            return self._product(a, {(): 1 / b[()]} if node.kind is Op.DIV else b)
        power: _Polynomial = {(): Fraction(1)}
        for _ in range(int(node.operands[1].payload)):
            power = self._product(power, a)
        return power

    def _sum(self, a: _Polynomial, b: _Polynomial, sign: int) -> _Polynomial:
        self._spend(1 + len(a) // 8 + len(b))
        both = a | {monomial: a.get(monomial, 0) + sign * factor for monomial, factor in b.items()}
        return {monomial: factor for monomial, factor in both.items() if factor}

    def _product(self, a: _Polynomial, b: _Polynomial) -> _Polynomial:
        self._spend(len(a) * len(b))
        result: _Polynomial = {}
        for left, p in a.items():
            for right, q in b.items():
                monomial = tuple(sorted(left + right, reverse=True))
                result[monomial] = factor = result.get(monomial, 0) + p * q
                bits = max(factor.numerator.bit_length(), factor.denominator.bit_length())
                if len(monomial) > _HIGHEST_DEGREE or bits > _MOST_BITS:
                    raise _TooLong
        return {monomial: factor for monomial, factor in result.items() if factor}

    def _spend(self, effort: int) -> None:
        self._effort += effort
        if self._effort > _EFFORT:
            raise _TooLong


def _is_polynomial(node: Expression) -> bool:
    if node.kind in (Op.DIV, Op.POWN):
        last = node.operands[1].payload
        return isinstance(last, Fraction) and (last != 0 if node.kind is Op.DIV else 0 <= last <= _HIGHEST_DEGREE)
    return node.kind in (Op.ADD, Op.SUB, Op.NEG, Op.MUL, Op.SQR)


def _identities(atom: Expression) -> list[Expression]:
    if atom.kind is Op.SQRT:
        return [minus(times(atom, atom), atom.operands[0])]
    if atom.kind is Op.COS:
        sine = operation(Op.SIN, atom.operands[0])
        return [minus(plus(times(atom, atom), times(sine, sine)), ONE)]
    return []
