"""Expressions are immutable and interned: two that were written alike are the same object."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from typing import Any, NoReturn, SupportsFloat, TypeAlias

from contractors._kernel import Grade, Op, apply_scalar, call_in_default_mode, grade_scalar
from contractors.arithmetic.doubles import less, rank, round_outward, to_fraction
from contractors.arithmetic.interval import Interval, apply
from contractors.arithmetic.numbers import EXACT_INTEGERS, enclose, exact_value, is_number, non_finite
from contractors.errors import ProblemError
from contractors.expressions.constraint import Constraint
from contractors.expressions.folding import fold
from contractors.expressions.interning import intern, recall

Operand: TypeAlias = "Expression | SupportsFloat"


class Kind(Enum):
    """What an expression is, if it is not an arithmetic `Op`."""

    NUMBER = auto()  # the payload is its exact value, or its name
    REAL = auto()  # the payload of a symbol is its name
    TRAJECTORY = auto()
    TIME = auto()
    DER = auto()  # the payload is the order
    INTEGRAL = auto()
    AT = auto()  # the operands are a function of time and an instant, which may itself move with time
    PAST = auto()  # the variable of integration of a MEMORY
    MEMORY = auto()  # an integral whose integrand also reads the present; the operands are that and the PAST
    SWITCH = auto()  # the first operand until the instant in the payload, and the second from then on

    __hash__ = object.__hash__  # that of an Enum is written in Python


# Rare things that an expression may hold, at any depth. Knowing that it has none saves a walk.
HAS_SWITCH, HAS_CHAIN, HAS_READING = 1, 2, 4  # the last two: `der` of a formula; an instant that is no plain number


@dataclass(eq=False)
class Scope:
    """The owner of a set of unknowns. Unknowns of two scopes do not mix."""

    span: tuple[Expression, Expression] | None

    def check_instant(self, instant: Expression, context: object) -> None:
        """Refuse a known instant that is certainly outside the time span."""
        if self.span is None:
            raise ProblemError(f"{context}: the problem has no time span. Use Problem(time=(start, end))")
        start, end = self.span
        if is_below(instant, start) or is_below(end, instant):
            raise ProblemError(f"{context}: the instant {instant} is outside the time span [{start}, {end}]")


def _arithmetic(op: Op, reflected: bool = False) -> Callable[[Expression, Operand], Expression]:
    is_power = op is Op.POW

    def method(self: Expression, other: Operand) -> Expression:
        if not is_operand(other):
            return NotImplemented  # type: ignore[no-any-return]
        if isinstance(other, Interval) and self.bounds is not None:
            p, q = (other, Interval(*self.bounds)) if reflected else (Interval(*self.bounds), other)
            is_integer = is_power and reflected and isinstance(self.payload, Fraction)
            return p**self.payload if is_integer else apply(op, p, q)  # type: ignore[return-value]
        a, b = (as_expression(other), self) if reflected else (self, as_expression(other))
        return raised(a, b) if is_power else operation(op, a, b)

    return method


def _comparison(below: bool, strict: bool) -> Callable[[Expression, Operand], Constraint]:
    def method(self: Expression, other: Operand) -> Constraint:
        if not is_operand(other):
            return NotImplemented  # type: ignore[no-any-return]
        if not isinstance(other, Expression | Interval) and non_finite(other) == (math.inf if below else -math.inf):
            return Constraint(self, None, None)
        bound = as_expression(other)
        return Constraint(self, None, bound, strict) if below else Constraint(self, bound, None, strict)

    return method


class Expression:
    """A real number or a function of time, written in terms of unknowns. Comparing two gives a `Constraint`."""

    __slots__ = (
        "__weakref__", "bounds", "holds", "is_arithmetic", "is_timed", "is_total", "kind", "known_leaves", "operands",
        "payload", "scope",
    )  # fmt: skip
    __array_ufunc__ = None  # makes a NumPy scalar on the left defer to the reflected operator

    kind: Op | Kind
    operands: tuple[Expression, ...]
    payload: Any
    scope: Scope | None
    bounds: tuple[float, float] | None  # the enclosure of a known constant
    is_timed: bool
    is_total: bool  # defined wherever its unknowns are
    is_arithmetic: bool  # an operation or a switch, other than a known constant
    holds: int  # the HAS_ flags
    known_leaves: tuple[Expression, ...] | None  # kept by `leaves`

    __add__, __radd__ = _arithmetic(Op.ADD), _arithmetic(Op.ADD, reflected=True)
    __sub__, __rsub__ = _arithmetic(Op.SUB), _arithmetic(Op.SUB, reflected=True)
    __mul__, __rmul__ = _arithmetic(Op.MUL), _arithmetic(Op.MUL, reflected=True)
    __truediv__, __rtruediv__ = _arithmetic(Op.DIV), _arithmetic(Op.DIV, reflected=True)
    __pow__, __rpow__ = _arithmetic(Op.POW), _arithmetic(Op.POW, reflected=True)
    __le__, __lt__ = _comparison(below=True, strict=False), _comparison(below=True, strict=True)
    __ge__, __gt__ = _comparison(below=False, strict=False), _comparison(below=False, strict=True)
    __hash__ = object.__hash__

    def __pos__(self) -> Expression:
        return self

    def __neg__(self) -> Expression:
        return operation(Op.NEG, self)

    def __abs__(self) -> Expression:
        return operation(Op.ABS, self)

    def __eq__(self, other: object) -> Constraint:  # type: ignore[override]
        if not is_operand(other):
            return NotImplemented
        value = as_expression(other)
        return Constraint(self, value, value)

    def __ne__(self, other: object) -> bool:
        if not is_operand(other):
            return NotImplemented
        raise TypeError(f"{self} != {other} is not a constraint: use <, > or within")

    def __bool__(self) -> NoReturn:
        raise TypeError(f"{self} is an expression and has no truth value: state a constraint with ==, <= or within")

    def __float__(self) -> float:
        if self.bounds is None:
            raise TypeError(f"{self} is not a known number: use dacsp's functions on it, not those of math or NumPy")
        return float(self.payload) if isinstance(self.payload, Fraction) else self.bounds[0] / 2 + self.bounds[1] / 2

    def __call__(self, instant: Operand) -> Expression:
        """The value at an instant. That may be unknown, or move with time as `time - delay` does."""
        instant = as_expression(instant)
        value = compound(Kind.AT, (self, instant))
        if value.scope is not None:
            value.scope.check_instant(instant, value)
        return value if self.is_timed else self

    def within(self, lo: Operand | Interval, hi: Operand | None = None) -> Constraint:
        """The constraint `lo <= self <= hi`. It also takes one `Interval`, or a pair."""
        return Constraint(self, *as_range(lo if hi is None else (lo, hi), self))

    def outside(self, lo: Operand | Interval, hi: Operand | None = None) -> Constraint:
        """The constraint `self <= lo or self >= hi`. It also takes one `Interval`, or a pair."""
        lower, upper = as_range(lo if hi is None else (lo, hi), self)
        if lower is None or upper is None:
            if lower is upper:
                raise ProblemError(f"{self}: nothing is outside all the reals")
            return Constraint(self, upper, lower)
        return Constraint(operation(Op.MAX, lower - self, self - upper), rational(0), None)

    def __repr__(self) -> str:
        from contractors.expressions.printing import describe

        return describe(self)

    def __copy__(self) -> Expression:
        return self

    def __deepcopy__(self, memo: object) -> Expression:
        return self


def is_operand(value: object) -> bool:
    return isinstance(value, (Expression, Interval)) or is_number(value)


def as_expression(value: object) -> Expression:
    if isinstance(value, Expression):
        return value
    if type(value) is int:
        return rational(value)
    if isinstance(value, Interval):
        raise ProblemError(f"the Interval {value} is not one number: use within, or a variable with that domain")
    exact = exact_value(value)
    if exact is not None:
        return rational(exact)
    return named_number(call_in_default_mode(value.__str__), enclose(value))


def as_range(bounds: object, subject: object) -> tuple[Expression | None, Expression | None]:
    """The two ends of a pair or an `Interval`, with None for an infinite one."""
    if isinstance(bounds, Interval):
        if bounds.is_empty:
            raise ProblemError(f"{subject}: the interval is empty")
        lo, hi = (x if math.isinf(x) else exactly(x) for x in (bounds.lo, bounds.hi))
    else:
        try:
            lo, hi = bounds  # type: ignore[misc]
        except (TypeError, ValueError):
            raise TypeError(f"{subject}: expected two bounds or an Interval, not {bounds!r}") from None
    try:
        lower, upper = (
            None if is_number(x) and non_finite(x) == open_end else as_expression(x)
            for x, open_end in ((lo, -math.inf), (hi, math.inf))
        )
    except (ProblemError, TypeError) as error:
        raise type(error)(f"the bounds of {subject}: {error}") from None
    if lower is not None and upper is not None and is_below(upper, lower):
        raise ProblemError(f"{subject}: the bounds ({lower}, {upper}) are reversed")
    return lower, upper


def is_below(a: Expression, b: Expression) -> bool:
    """Whether both are known constants, and certainly `a < b`."""
    if a is b or a.bounds is None or b.bounds is None or b.bounds[1] < a.bounds[0]:
        return False
    if less(a.bounds[1], b.bounds[0]):
        return True
    return type(a.payload) is Fraction and type(b.payload) is Fraction and a.payload < b.payload


def is_nonzero_constant(a: Expression) -> bool:
    return a.bounds is not None and (a.bounds[0] > 0 or a.bounds[1] < 0)


def symbol(kind: Kind, name: str, scope: Scope | None) -> Expression:
    """A new unknown, or the time."""
    return _create(kind, (), name, scope, None, kind not in (Kind.REAL, Kind.PAST), True)


def rational(value: Fraction | int) -> Expression:
    key = value.numerator, value.denominator
    if (known := recall(key)) is not None:
        return known
    exact = Fraction(value)
    bounds = (float(key[0]),) * 2 if key[1] == 1 and abs(key[0]) <= EXACT_INTEGERS else round_outward(exact)
    return intern(key, _create(Kind.NUMBER, (), exact, None, bounds, False, True))


def exactly(x: float) -> Expression:
    """A double itself, and not the decimal that it prints as."""
    return rational(to_fraction(x))


def named_number(name: str, bounds: tuple[float, float]) -> Expression:
    """One real number between two bounds. Wherever the name appears, it is the same one."""
    key = name, rank(bounds[0]), rank(bounds[1])
    return intern(key, _create(Kind.NUMBER, (), name, None, bounds, False, True))


def raised(base: Expression, exponent: Expression) -> Expression:
    """An exponent that is exactly an integer allows any base. Others need a base that is not negative."""
    n = exponent.payload
    if not isinstance(n, Fraction) or n.denominator > 2:
        return operation(Op.POW, base, exponent)
    if n.denominator == 2:
        return operation(Op.SQRT, base) if n.numerator == 1 else operation(Op.POW, base, exponent)
    if abs(n) > EXACT_INTEGERS:
        raise ProblemError(f"({base}) ** {exponent}: an integer exponent may be at most 2**53 in size")
    return base if n == 1 else operation(Op.SQR, base) if n == 2 else operation(Op.POWN, base, exponent)


def operation(op: Op, a: Expression, b: Expression | None = None, tag: Expression | None = None) -> Expression:
    """An arithmetic operation. Rational numbers are folded, and a kink between equal operands is dropped.

    A `QUOTIENT` may take any value where it is 0 / 0, so two that stand for different things need different tags.
    That value varies with time if the tag does, as for the `y` of `p * y == 0`.
    """
    last = a if b is None else b
    p, q = a.payload, last.payload
    if type(p) is Fraction and type(q) is Fraction and (folded := fold(op, p, q)) is not None:
        return rational(folded)
    if a is b and op in (Op.MIN, Op.MAX):
        return a
    first, second = id(a), id(last)
    key = (op, second, first, id(tag)) if op in _COMMUTATIVE and second < first else (op, first, second, id(tag))
    if (known := recall(key)) is not None:
        return known
    operands = (a,) if b is None else (a, b)
    bounds = None
    if a.bounds is not None and last.bounds is not None and grade_scalar(op, *a.bounds, *last.bounds) != Grade.DOUBTFUL:
        bounds = apply_scalar(op, *a.bounds, *last.bounds)
        if rank(bounds[0]) == rank(bounds[1]):
            return exactly(bounds[0])
    is_total = bounds is not None or (a.is_total and last.is_total and _is_defined_everywhere(op, last))
    is_timed = a.is_timed or last.is_timed or (tag is not None and tag.is_timed and not is_nonzero_constant(last))
    node = _create(op, operands, tag, _common_scope(operands), bounds, is_timed, is_total)
    return intern(key, node)


def compound(kind: Kind, operands: tuple[Expression, ...], payload: Hashable = None) -> Expression:
    """A derivative, an integral or a value at an instant."""
    inner, last = operands[0], operands[-1]
    key = kind, id(inner), id(last), payload
    if (known := recall(key)) is not None:
        return known
    is_total = inner.kind is Kind.TRAJECTORY if kind is Kind.DER else inner.is_total
    is_timed = kind is not Kind.AT or operands[1].is_timed
    node = _create(kind, operands, payload, _common_scope(operands), None, is_timed, is_total and last.is_total)
    if kind is Kind.DER and inner.kind is not Kind.TRAJECTORY:
        node.holds |= HAS_CHAIN
    elif kind is Kind.AT and type(last.payload) is not Fraction:
        node.holds |= HAS_READING
    return intern(key, node)


def switch(before: Expression, after: Expression, instant: Expression) -> Expression:
    """One expression until a known instant, and another from then on."""
    if before is after:
        return before
    operands, is_total = (before, after), before.is_total and after.is_total
    node = _create(Kind.SWITCH, operands, instant, _common_scope(operands), None, True, is_total)
    node.is_arithmetic, node.holds = True, node.holds | HAS_SWITCH
    return intern((Kind.SWITCH, id(before), id(after), id(instant)), node)


def _is_defined_everywhere(op: Op, last: Expression) -> bool:
    if op not in _PARTIAL:
        return True
    if op is Op.DIV or op is Op.QUOTIENT:
        return is_nonzero_constant(last)
    return op is Op.POWN and last.payload >= 0


def _common_scope(operands: tuple[Expression, ...]) -> Scope | None:
    first, last = operands[0], operands[-1]
    if first.scope is not None and last.scope is not None and first.scope is not last.scope:
        raise ProblemError(f"{last} belongs to another problem than {first}")
    return first.scope or last.scope


def _create(
    kind: Op | Kind,
    operands: tuple[Expression, ...],
    payload: object,
    scope: Scope | None,
    bounds: tuple[float, float] | None,
    is_timed: bool,
    is_total: bool,
) -> Expression:
    node = Expression()
    node.kind, node.operands, node.payload, node.scope = kind, operands, payload, scope
    node.bounds, node.is_timed, node.is_total = bounds, is_timed, is_total
    node.is_arithmetic, node.known_leaves = bounds is None and type(kind) is Op, None
    node.holds = operands[0].holds | operands[-1].holds if operands else 0
    return node


_COMMUTATIVE = frozenset({Op.ADD, Op.MUL, Op.MIN, Op.MAX})
_PARTIAL = frozenset({Op.DIV, Op.QUOTIENT, Op.POWN, Op.POW, Op.ATAN2, Op.SQRT, Op.LOG, Op.TAN, Op.ASIN, Op.ACOS})
