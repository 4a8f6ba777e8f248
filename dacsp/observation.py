"""Measurements as constraints."""

from __future__ import annotations

import math
import operator
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from contractors.arithmetic.mode import in_default_mode
from contractors.arithmetic.numbers import is_number, non_finite
from contractors.errors import ProblemError
from contractors.expressions.algebra import ZERO, minus, plus, times
from contractors.expressions.constraint import Choice, Constraint
from contractors.expressions.expression import Expression, Operand, as_expression, is_below, is_operand


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurement(Constraint):
    """`function(instant)` is within an error of `value`. It remembers them for messages and plots."""

    function: Expression
    instant: Expression
    value: Expression

    def describe(self) -> str:
        return f"{self.expression} = {self.value}"

    def mark(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The instant and the allowed range, if they are known. With an unknown error, the range is the value."""
        low, high = (bound.bounds or self.value.bounds for bound in self.parts[1:])
        return (self.instant.bounds, (low[0], high[1])) if self.instant.bounds and low and high else None


def measurements_in(items: Iterable[Constraint | Choice]) -> list[Measurement]:
    """Those that stand alone, and those in choices that are among measurements only."""
    found: list[Measurement] = []
    for item in items:
        groups = item.alternatives if isinstance(item, Choice) else [(item,)]
        own = [group[0] for group in groups if len(group) == 1 and isinstance(group[0], Measurement)]
        found += own if len(own) == len(groups) else []
    return found


def observed(
    function: Operand,
    times: Iterable[Operand],
    values: Iterable[Operand],
    error: Operand | Iterable[Operand] | None = None,
    *,
    relative: Operand | Iterable[Operand] | None = None,
    outliers: int = 0,
) -> list[Constraint | Choice]:
    """The constraints `abs(function(t) - value) <= error + relative * abs(value)`, for `Problem.add`.

    Each error is one number or one for each measurement. Up to `outliers` of the constraints may fail. A measurement
    whose time or value is NaN is missing: it is left out, and counted in a warning.
    """
    function = as_expression(function)
    if error is None and relative is None:
        raise TypeError(f"observed({function}, ...) needs error= or relative=")
    if (outliers := operator.index(outliers)) < 0:
        raise ProblemError(f"outliers={outliers}: expected a count that is not negative")
    instants = _listed("times", times, None)
    given = {"values": values, "error": 0 if error is None else error, "relative": 0 if relative is None else relative}
    rows = zip(instants, *(_listed(name, each, len(instants)) for name, each in given.items()), strict=True)
    present = {number: row for number, row in enumerate(rows, 1) if not (_is_nan(row[0]) or _is_nan(row[1]))}
    measurements = _measurements(function, present)
    if missing := len(instants) - len(present):
        warnings.warn(f"{function}: left out {missing} of {len(instants)} measurements as missing", stacklevel=2)
    if not outliers:
        return list(measurements)
    return [Choice(tuple((each,) for each in measurements), max(len(measurements) - outliers, 0))]


@in_default_mode
def _measurements(function: Expression, rows: dict[int, tuple[Any, ...]]) -> list[Constraint]:
    measurements: list[Constraint] = []
    for number, row in rows.items():
        try:
            instant, value, absolute, relative = map(as_expression, row)
            if is_below(absolute, ZERO) or is_below(relative, ZERO):
                raise ProblemError("its error is negative")
            error = absolute if relative is ZERO else plus(absolute, times(relative, abs(value)))
            bounds = minus(value, error), plus(value, error)
            measurements.append(
                Measurement(function(instant), *bounds, function=function, instant=instant, value=value)
            )
        except (ProblemError, TypeError) as cause:
            raise type(cause)(f"measurement {number} of {function}: {cause}") from None
    return measurements


def _listed(name: str, given: Any, length: int | None) -> list[Any]:
    """One error stands for all."""
    if is_operand(given) and name in ("error", "relative"):
        return [given] * (length or 0)
    if is_operand(given) or isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise TypeError(f"{name}={given!r}: expected a sequence of numbers")
    items = list(given)
    if length is not None and len(items) != length:
        raise ProblemError(f"{name} has {len(items)} entries, and times has {length}")
    return items


def _is_nan(value: object) -> bool:
    return is_number(value) and math.isnan(non_finite(value) or 0)
