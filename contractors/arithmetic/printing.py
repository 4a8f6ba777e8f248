"""Bounds in decimal, rounded outward, so that the printed interval contains the stored one."""

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from contractors.arithmetic.doubles import to_fraction

# This many digits tell any two doubles apart.
ALL_DIGITS = 17

_SPEC = re.compile(r"(?P<align>.?[<>^])?(?P<sign>[-+ ]?)(?P<width>[1-9]\d*)?(?:\.(?P<digits>\d+))?(?P<kind>[efgEFG]?)")


def format_interval(lo: float, hi: float, spec: str = "") -> str:
    """`[lo, hi]`. The sign, precision and type of `spec` apply to each bound, its width to the whole."""
    parts = _SPEC.fullmatch(spec)
    if parts is None:
        raise ValueError(f"cannot format an Interval with {spec!r}: use a form such as '.6g', '.3e' or '>20.3f'")
    text = "[empty]"
    if lo <= hi:
        kind = parts["kind"]
        digits = int(parts["digits"]) if parts["digits"] else 6 if kind else _digits_to_show_width(lo, hi)
        bounds = [format_bound(x, upward, digits, kind.lower() or "g") for x, upward in ((lo, False), (hi, True))]
        text = "[{}, {}]".format(*(b if b[0] == "-" else parts["sign"].strip("-") + b for b in bounds))
        text = text.upper() if kind.isupper() else text
    return format(text, (parts["align"] or "") + (parts["width"] or ""))


def format_bound(x: float, upward: bool, digits: int = ALL_DIGITS, kind: str = "g") -> str:
    """Like `format(x, f".{digits}{kind}")`, but rounded in one direction."""
    if math.isinf(x):
        return str(x)
    exact = to_fraction(x)
    if kind == "f":
        return format(Decimal(f"{(math.ceil if upward else math.floor)(exact * 10**digits)}e-{digits}"), "f")
    count = digits + 1 if kind == "e" else max(digits, 1)
    rounded = _round(exact, count, upward)
    figures, exponent = "".join(map(str, rounded.as_tuple().digits)).ljust(count, "0"), rounded.adjusted()
    sign = "-" if exact < 0 else ""
    if kind == "g":
        figures = figures.rstrip("0") or "0"
        if -4 <= exponent < count:
            return format(Decimal(f"{sign}{figures}e{exponent + 1 - len(figures)}"), "f")
    return f"{sign}{figures[0]}{'.' if figures[1:] else ''}{figures[1:]}e{exponent:+03d}"


def _round(value: Fraction, digits: int, upward: bool) -> Decimal:
    context = Context(digits, ROUND_CEILING if upward else ROUND_FLOOR, Emin=-9999, Emax=9999, clamp=0, traps=[])
    return context.divide(value.numerator, value.denominator)


def _digits_to_show_width(lo: float, hi: float) -> int:
    """The digits that the bounds share and about three more, at least 6."""
    if math.isinf(lo) or math.isinf(hi):
        return 6
    low, high = to_fraction(lo), to_fraction(hi)
    if low == high:
        return ALL_DIGITS
    return min(max(len(str(max(-low, high) // (high - low))) + 3, 6), ALL_DIGITS)
