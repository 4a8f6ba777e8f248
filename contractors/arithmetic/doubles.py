"""Doubles handled by their bits, because another library may have changed how the process rounds.

With flush-to-zero on, a subnormal even compares equal to 0. So `x == 0` means "zero or subnormal" here.
"""

import struct
from fractions import Fraction

_DOUBLE, _BITS = struct.Struct("<d"), struct.Struct("<Q")
_SIGN = 1 << 63
_INFINITY_RANK = 0x7FF << 52


def rank(x: float) -> int:
    """The place of `x` among the doubles: neighbours differ by 1, and both zeros are at 0."""
    bits: int = _BITS.unpack(_DOUBLE.pack(x))[0]
    return bits if bits < _SIGN else _SIGN - bits


def from_rank(place: int) -> float:
    x: float = _DOUBLE.unpack(_BITS.pack(place if place >= 0 else _SIGN - place))[0]
    return x


def less(a: float, b: float) -> bool:
    return a < b or (a == 0 == b and rank(a) < rank(b))


def value_at_rank(place: int, fraction_bits: int = 52, least_exponent: int = -1074) -> Fraction:
    """The value of a finite number of an IEEE 754 binary format, by default a double."""
    binade = max((abs(place) >> fraction_bits) - 1, 0)
    significand = abs(place) - (binade << fraction_bits)
    return dyadic(significand if place >= 0 else -significand, binade + least_exponent)


def dyadic(significand: int, exponent: int) -> Fraction:
    return Fraction(significand << exponent) if exponent >= 0 else Fraction(significand, 1 << -exponent)


def to_fraction(x: float) -> Fraction:
    """The exact value of a finite double."""
    return value_at_rank(rank(x))


def round_outward(value: Fraction) -> tuple[float, float]:
    """The nearest doubles on both sides, which may be infinite."""
    top, bottom = abs(value.numerator), value.denominator
    if top == 0:
        return 0.0, 0.0
    # With this exponent the quotient has 53 or 54 bits, or fewer for a subnormal.
    exponent = max(top.bit_length() - bottom.bit_length() - 53, -1074)
    significand, rest = divmod(top, bottom << exponent) if exponent >= 0 else divmod(top << -exponent, bottom)
    if significand >> 53:
        significand, rest, exponent = significand >> 1, rest or significand & 1, exponent + 1
    place = ((exponent + 1074) << 52) + significand
    inner, outer = min(place, _INFINITY_RANK - 1), min(place + bool(rest), _INFINITY_RANK)
    return (from_rank(inner), from_rank(outer)) if value.numerator > 0 else (from_rank(-outer), from_rank(-inner))
