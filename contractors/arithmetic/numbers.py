"""Numbers mean what was typed: `0.5` is one half, and `0.1` is some real within one ulp of that double."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from contractors.arithmetic.doubles import dyadic, from_rank, rank, round_outward, to_fraction, value_at_rank
from contractors.errors import ProblemError

# Every integer up to this size is a double.
EXACT_INTEGERS = 2**53

# Beyond this decimal or binary exponent a number is far outside the doubles, and too long to write out.
_LONGEST_EXPONENT = 20_000

# By size in bytes: the bits of the fraction, and the exponent of the least subnormal.
_SHORT_FORMATS = {2: (10, -24), 4: (23, -149)}


def is_number(value: object) -> bool:
    """Whether `value` is a real scalar of a supported type. It may still be NaN or infinite."""
    value = _scalar(value)
    if isinstance(value, (float, int, np.floating, np.integer)):
        return not isinstance(value, np.timedelta64)
    return isinstance(value, (Decimal, Fraction)) or hasattr(type(value), "_mpf_")


def exact_value(value: object) -> Fraction | None:
    """What was typed, or None for a float that is not exactly its printed decimal and for `mpmath.pi` and its like."""
    value = _finite(value)
    if isinstance(value, float):
        return to_fraction(value) if _is_as_printed(value) else None
    if _is_too_long(value):
        raise ProblemError(f"the exponent of {value} is too large to compute with: rescale the problem")
    lo, hi = _typed_bounds(value)
    return lo if lo == hi else None


def enclose(value: object) -> tuple[float, float]:
    """Doubles on both sides of what was typed. One is infinite if the number is beyond the largest double."""
    if type(value) is int and abs(value) <= EXACT_INTEGERS:
        return float(value), float(value)
    if type(value) is not float or not math.isfinite(value):
        value = _finite(value)
    if isinstance(value, float):
        place = rank(value)
        if place == 0:
            return 0.0, 0.0
        return (value, value) if _is_as_printed(value) else (from_rank(place - 1), from_rank(place + 1))
    lo, hi = _typed_bounds(value)
    return round_outward(lo)[0], round_outward(hi)[1]


def stored_bounds(value: object) -> tuple[Fraction, Fraction]:
    """Bounds on a finite number, with floats taken exactly. They are equal if the number can be written out."""
    value = _finite(value)
    if isinstance(value, float):
        exact = to_fraction(value)
    elif isinstance(value, np.floating):
        exact = _with_neighbours(value)[1]
    elif _is_too_long(value):
        # No double separates the number from these stand-ins, so both round and compare as it does.
        negative, exponent = _sign_and_exponent(value)
        near = dyadic(-1 if negative else 1, 2000 if exponent > 0 else -2000)
        return min(near, 2 * near), max(near, 2 * near)
    elif isinstance(value, (int, np.integer)):
        exact = Fraction(int(value))
    elif isinstance(value, Decimal):
        exact = Fraction(value) if value else Fraction(0)
    elif isinstance(value, Fraction):
        exact = Fraction(int(value.numerator), int(value.denominator))  # its parts may be NumPy integers
    else:
        return _mpmath_bounds(value)
    return exact, exact


def non_finite(value: object) -> float | None:
    """NaN or the infinity that a number is, or None if it is finite."""
    number = _scalar(value)
    if not is_number(number):
        raise TypeError(f"expected a real number, not {type(number).__name__}")
    if isinstance(number, float):
        return None if math.isfinite(number) else float(number)
    if isinstance(number, np.floating):
        return None if np.isfinite(number) else float(number)
    if isinstance(number, Decimal):
        return None if number.is_finite() else math.nan if number.is_nan() else float(number)
    if isinstance(number, (int, np.integer, Fraction)):
        return None
    _, significand, exponent, _ = number._mpf_
    return float(number) if exponent and not significand else None


def _scalar(value: object) -> Any:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def _finite(value: object) -> Any:
    special = non_finite(value)
    if special is not None:
        raise ProblemError(f"{'NaN' if math.isnan(special) else special} is not a real number: use a finite value")
    value = _scalar(value)
    return float(value) if isinstance(value, float) else value


def _is_as_printed(x: float) -> bool:
    if x == 0:
        return rank(x) == 0
    if abs(x) <= EXACT_INTEGERS:
        if x.is_integer():
            return True
        # An odd multiple of 2^-k has at least the digits of 5^k, and 5^25 has more than the 17 that are printed.
        if not (x * 16777216).is_integer():
            return False
    return Decimal(repr(x)) == Decimal.from_float(x)


def _typed_bounds(value: Any) -> tuple[Fraction, Fraction]:
    if not isinstance(value, np.floating):
        return stored_bounds(value)
    below, exact, above = _with_neighbours(value)
    printed = Fraction(np.format_float_scientific(value, unique=True, trim="0"))
    return (exact, exact) if printed == exact else (below, above)


def _with_neighbours(value: np.floating[Any]) -> tuple[Fraction, Fraction, Fraction]:
    """A NumPy float, between the numbers one ulp of its own format away."""
    if value.itemsize not in _SHORT_FORMATS:
        exact = Fraction(*value.as_integer_ratio())
        ulp = abs(exact) / 2 ** np.finfo(value.dtype).nmant
        return exact - ulp, exact, exact + ulp
    bits, sign = int(value.view(f"u{value.itemsize}")), 1 << (8 * value.itemsize - 1)
    place = bits if bits < sign else sign - bits
    below, exact, above = (value_at_rank(place + step, *_SHORT_FORMATS[value.itemsize]) for step in (-1, 0, 1))
    return below, exact, above


def _sign_and_exponent(value: Any) -> tuple[bool, int]:
    if isinstance(value, Decimal):
        return value.is_signed(), value.adjusted() if value else 0
    negative, _, exponent, bit_count = value._mpf_
    return bool(negative), exponent + bit_count


def _is_too_long(value: Any) -> bool:
    has_exponent = isinstance(value, Decimal) or hasattr(value, "_mpf_")
    return has_exponent and abs(_sign_and_exponent(value)[1]) > _LONGEST_EXPONENT


def _mpmath_bounds(value: Any) -> tuple[Fraction, Fraction]:
    def decode(parts: tuple[int, int, int, int]) -> Fraction:
        negative, significand, exponent, _ = parts
        return dyadic(-int(significand) if negative else int(significand), int(exponent))

    # A constant such as mpmath.pi is a function of precision and rounding, and `_mpf_` only its current rounding.
    if callable(getattr(value, "func", None)) and hasattr(value, "context"):
        floor, ceiling = decode(value.func(256, "f")), decode(value.func(256, "c"))
        if floor != ceiling:
            # The margin spares us from trusting the last bits.
            margin = abs(floor) / 2**200
            return floor - margin, ceiling + margin
    return decode(value._mpf_), decode(value._mpf_)
