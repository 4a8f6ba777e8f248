"""Closed intervals of reals, in the set-based flavour of IEEE 1788. The kernel does all rounding."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import inf, isnan
from typing import NoReturn, SupportsFloat

from contractors._kernel import Op, apply_scalar
from contractors.arithmetic.doubles import from_rank, less, rank, round_outward
from contractors.arithmetic.numbers import EXACT_INTEGERS, enclose, exact_value, is_number, non_finite, stored_bounds
from contractors.arithmetic.printing import format_bound, format_interval
from contractors.errors import ProblemError


def _operator(op: Op, reflected: bool = False) -> Callable[[Interval, Interval | SupportsFloat], Interval]:
    def method(self: Interval, other: Interval | SupportsFloat) -> Interval:
        if not isinstance(other, Interval):
            if not is_number(other):
                return NotImplemented  # type: ignore[no-any-return]
            other = _unchecked(*enclose(other))
        return apply(op, other, self) if reflected else apply(op, self, other)

    return method


class Interval:
    """The reals from `lo` to `hi`. The bounds are taken exactly, and rounded outward if they are not doubles.

    A number in arithmetic means what was typed, so `Interval(0, 0) + 0.1` contains one tenth.
    """

    __slots__ = ("hi", "lo")
    __array_ufunc__ = None  # makes a NumPy scalar on the left defer to the reflected operator

    lo: float
    hi: float

    def __init__(self, lo: SupportsFloat, hi: SupportsFloat) -> None:
        # Zeros take the slow way, because they may be -0, or subnormals under flush-to-zero.
        if not (type(lo) is float and type(hi) is float and lo and hi and (lo < hi or -inf < lo == hi < inf)):
            lo, hi = _checked_bounds(lo, hi)
        _set_lo(self, lo)
        _set_hi(self, hi)

    @staticmethod
    def empty() -> Interval:
        return _EMPTY

    @property
    def is_empty(self) -> bool:
        return self.lo > self.hi

    @property
    def width(self) -> float:
        """`hi - lo` rounded up, and 0 for the empty set."""
        return 0.0 if self.is_empty else apply_scalar(Op.SUB, self.lo, self.hi, self.lo, self.hi)[1]

    __add__, __radd__ = _operator(Op.ADD), _operator(Op.ADD, reflected=True)
    __sub__, __rsub__ = _operator(Op.SUB), _operator(Op.SUB, reflected=True)
    __mul__, __rmul__ = _operator(Op.MUL), _operator(Op.MUL, reflected=True)
    __truediv__, __rtruediv__ = _operator(Op.DIV), _operator(Op.DIV, reflected=True)
    __rpow__ = _operator(Op.POW, reflected=True)

    def __pow__(self, exponent: Interval | SupportsFloat) -> Interval:
        """A number that is exactly an integer allows any base. Other exponents drop the negative part of the base."""
        if isinstance(exponent, Interval):
            return apply(Op.POW, self, exponent)
        if not is_number(exponent):
            return NotImplemented
        n = exponent if type(exponent) is int else exact_value(exponent)
        power = as_interval(exponent)
        if n is None or n.denominator != 1:
            return apply(Op.POW, self, power)
        if abs(n.numerator) <= EXACT_INTEGERS:
            return apply(Op.POWN, self, power)
        mirrored = apply(Op.POW, -self, power)
        return apply(Op.POW, self, power) | (-mirrored if n % 2 else mirrored)

    def __pos__(self) -> Interval:
        return self

    def __neg__(self) -> Interval:
        return apply(Op.NEG, self)

    def __abs__(self) -> Interval:
        return apply(Op.ABS, self)

    def __and__(self, other: Interval | SupportsFloat) -> Interval:
        """The intersection."""
        if not (isinstance(other, Interval) or is_number(other)):
            return NotImplemented
        other = as_interval(other)
        lo = other.lo if less(self.lo, other.lo) else self.lo
        hi = other.hi if less(other.hi, self.hi) else self.hi
        return _EMPTY if less(hi, lo) else _unchecked(lo, hi)

    def __or__(self, other: Interval | SupportsFloat) -> Interval:
        """The hull."""
        if not (isinstance(other, Interval) or is_number(other)):
            return NotImplemented
        other = as_interval(other)
        lo = other.lo if less(other.lo, self.lo) else self.lo
        hi = other.hi if less(self.hi, other.hi) else self.hi
        return _unchecked(lo, hi)

    __rand__, __ror__ = __and__, __or__

    def __contains__(self, item: Interval | SupportsFloat) -> bool:
        """Whether an interval is a subset, or a number a member. A float is taken exactly, as the bounds are."""
        if not isinstance(item, Interval):
            if non_finite(item) is not None:
                return False
            item = Interval(item, item)
        return not (less(item.lo, self.lo) or less(self.hi, item.hi))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Interval):
            return NotImplemented
        return self._ranks() == other._ranks()

    def __hash__(self) -> int:
        return hash(self._ranks())

    def _ranks(self) -> tuple[int, int]:
        return rank(self.lo), rank(self.hi)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"cannot set {name}: an Interval is immutable, so make a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"cannot delete {name}: an Interval is immutable")

    def __reduce__(self) -> tuple[Callable[[int, int], Interval], tuple[int, int]]:
        return _from_ranks, self._ranks()

    def __format__(self, spec: str) -> str:
        return format_interval(self.lo, self.hi, spec)

    def __str__(self) -> str:
        return format_interval(self.lo, self.hi)

    def __repr__(self) -> str:
        if self.is_empty:
            return "Interval.empty()"
        return f"Interval({format_bound(self.lo, upward=False)}, {format_bound(self.hi, upward=True)})"


def apply(op: Op, a: Interval, b: Interval | None = None) -> Interval:
    """Enclose the values of an operation where it is defined."""
    if b is None:
        if op in _BINARY:
            raise TypeError(f"{op.name} takes two operands")
        b = a
    lo, hi = apply_scalar(op, a.lo, a.hi, b.lo, b.hi)
    return _unchecked(lo, hi)


def as_interval(value: object) -> Interval:
    """An interval itself, or the enclosure of a number as it was typed."""
    return value if isinstance(value, Interval) else _unchecked(*enclose(value))


def _unchecked(lo: float, hi: float) -> Interval:
    interval = object.__new__(Interval)
    _set_lo(interval, lo)
    _set_hi(interval, hi)
    return interval


def _from_ranks(lo: int, hi: int) -> Interval:
    return _unchecked(from_rank(lo), from_rank(hi))


def _checked_bounds(lo: object, hi: object) -> tuple[float, float]:
    low, high = _as_double(lo), _as_double(hi)
    if low is not None and high is not None:
        is_reversed = less(high, low)
    else:
        (least, low), (greatest, high) = _outer_bound(lo, 0), _outer_bound(hi, 1)
        is_reversed = least > greatest
    if isnan(low) or isnan(high):
        raise ProblemError(f"Interval({lo}, {hi}): a bound is NaN")
    if is_reversed:
        raise ProblemError(f"Interval({lo}, {hi}): the bounds are reversed. Swap them, or use Interval.empty()")
    if low == inf or high == -inf:
        raise ProblemError(f"Interval({lo}, {hi}) holds no real number: make one bound finite")
    return low, high


def _as_double(value: object) -> float | None:
    if isinstance(value, float):
        return float(value) if value or rank(value) else 0.0
    return float(value) if type(value) is int and abs(value) <= EXACT_INTEGERS else None


def _outer_bound(value: object, side: int) -> tuple[Fraction | float, float]:
    """A lower (side 0) or upper (side 1) bound, before and after rounding."""
    special = non_finite(value)
    if special is not None:
        return special, special
    exact = stored_bounds(value)[side]
    return exact, round_outward(exact)[side]


_set_lo, _set_hi = vars(Interval)["lo"].__set__, vars(Interval)["hi"].__set__
_EMPTY = _unchecked(inf, -inf)
_BINARY = frozenset(op for op in Op if Op.ADD <= op < Op.NEG)
