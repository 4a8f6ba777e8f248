"""What one cell says."""

import math
import re
from decimal import Decimal, InvalidOperation
from typing import NamedTuple, TypeAlias

from contractors.arithmetic.numbers import enclose

Cell: TypeAlias = str | float  # a workbook stores its numbers as doubles

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null"})
SURE_DIGITS = 15  # a decimal with no more digits is what its nearest double prints as

_SIGNS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<whole>[1-9][0-9]{0,2}(?P<group>[.,' \xa0\u2009\u202f])[0-9]{3}(?:(?P=group)[0-9]{3})*|[0-9]*+)"
    r"(?:(?P<mark>[.,])(?P<fraction>[0-9]*+))?(?P<exponent>[eE][-+]?[0-9]++)?"
)
_OTHER = {".": ",", ",": "."}


class Reading(NamedTuple):
    value: float
    mark: str = ""  # the decimal mark that this reading takes, if it matters
    is_ambiguous: bool = False  # whether the mark could also group thousands


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in MISSING


def looks_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or _parts(cell) is not None


def read_cell(cell: Cell, decimal: str | None) -> Reading:
    """NaN stands for a missing value. A `ValueError` gives the reason why a cell is refused."""
    if not isinstance(cell, str):
        return Reading(cell)
    if is_missing(cell):
        return Reading(math.nan)
    if (parts := _parts(cell)) is None:
        raise ValueError("is not a number")
    whole, group, mark = parts["whole"], parts["group"] or "", parts["mark"] or ""
    if group in _OTHER and not mark and whole.count(group) == 1 and (decimal != _OTHER[group] or parts["exponent"]):
        reading = Reading(as_typed(parts[0].replace(",", ".")), group, not parts["exponent"])
    else:
        digits = whole.replace(group, "") if group else whole
        typed = f"{parts['sign']}{digits}.{parts['fraction'] or ''}{parts['exponent'] or ''}"
        reading = Reading(as_typed(typed), mark or _OTHER.get(group, ""))
    if decimal and reading.mark not in ("", decimal):
        raise ValueError(f"is not a number with the decimal mark {decimal!r}")
    return reading


def as_typed(text: str) -> float:
    """A double that dacsp takes for a real range in which the typed decimal lies."""
    value = float(text)
    if not math.isfinite(value):
        raise ValueError("is too large for a double")
    if value and len(text) <= SURE_DIGITS:
        return value
    try:
        typed = Decimal(text)
    except InvalidOperation:
        raise ValueError("has too long an exponent") from None
    # The nearest double of 0.50000000000000000001 would count as exactly one half. Its neighbour does not.
    for candidate in (value, math.nextafter(value, math.inf if typed > Decimal.from_float(value) else -math.inf)):
        if math.isfinite(candidate):
            lo, hi = map(Decimal.from_float, enclose(candidate))
            if lo <= typed <= hi:
                return candidate
    raise ValueError("has more digits than a double holds")


def may_underflow(text: str) -> bool:
    return ("e" in text or "E" in text) and re.search(r"[eE]-\d\d\d", text) is not None


def _parts(cell: str) -> re.Match[str] | None:
    parts = _NUMBER.fullmatch(cell.strip().translate(_SIGNS))
    is_number = parts and (parts["whole"] or parts["fraction"]) and parts["group"] != (parts["mark"] or "")
    return parts if is_number else None
