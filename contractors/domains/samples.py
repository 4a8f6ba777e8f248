"""The cells of a tube from samples of a signal, and from what the user states about the times between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from contractors._kernel import bridge, meet
from contractors.arithmetic.boxes import (
    Boxes,
    add,
    between,
    divide,
    entire,
    hull,
    is_inside,
    multiply,
    points,
    subtract,
    widened,
)
from contractors.arithmetic.numbers import enclose, is_number
from contractors.errors import ProblemError
from contractors.limits import MOST_SLICES

_NEAR = 4  # ulps
_RULES = "between='hold', between='linear', or slope=L for a derivative of at most L in size"


@dataclass(frozen=True, eq=False)
class Vicinities:
    """Bounds on a signal within a few ulps of each sample's time, which is where a typed instant such as 0.1 lies."""

    times: Boxes
    values: Boxes

    @staticmethod
    def of(instants: Boxes, gates: Boxes, changes: Boxes) -> Vicinities:
        """Over a share of a slice, the bounds on the signal move by at most that share of its `changes`."""
        times = widened(instants, _NEAR * np.spacing(np.abs(instants[:, 0])))
        times[1:, 0], times[:-1, 1] = (
            np.maximum(times[1:, 0], instants[:-1, 0]),
            np.minimum(times[:-1, 1], instants[1:, 0]),
        )
        rates = divide(changes, subtract(instants[1:], instants[:-1]))
        rates = hull(np.concatenate([rates[:1], rates]), np.concatenate([rates, rates[-1:]]))
        return Vicinities(times, add(gates, multiply(rates, subtract(times, instants))))

    def bounds(self, times: Boxes) -> Boxes:
        """For each interval of times. They are all reals unless it is near a sample."""
        nearest = self.times[:-1, 1].searchsorted(times[:, 1])
        return np.where(is_inside(times, self.times[nearest])[:, None], self.values[nearest], entire())


def sampled_cells(
    times: Any, values: Any, error: Any, rule: str | None, slope: Any
) -> tuple[Boxes, Boxes, Vicinities | None]:
    """The instants and the cells. A held signal has no vicinities, since it may jump at each sample."""
    instants = points(increasing_times(times))
    count = len(instants)
    gates = add(_enclosed("values", values, count), _symmetric("error", error, count))
    if (rule is None) == (slope is None) or rule not in (None, "hold", "linear"):
        raise ProblemError(f"state what holds between the samples, in one way: {_RULES}")
    if rule is None:
        change = multiply(subtract(instants[1:], instants[:-1]), _symmetric("slope", slope, count - 1))
        reached = add(gates[:-1], change)
        if (apart := np.flatnonzero((reached[:, 1] < gates[1:, 0]) | (gates[1:, 1] < reached[:, 0]))).size:
            raise ProblemError(f"samples {apart[0]} and {apart[0] + 1} are too far apart for that slope and error")
        meet(gates[1:], reached)
        envelopes = bridge(gates[:-1], gates[1:], change)
    else:
        envelopes = hull(gates[:-1], gates[1:]) if rule == "linear" else gates[:-1].copy()
        change = subtract(gates[1:], gates[:-1])
    if rule == "hold":
        gates[1:] = hull(gates[1:], envelopes)
    cells = np.empty((2 * count - 1, 1, 2))
    cells[::2, 0], cells[1::2, 0] = gates, envelopes
    return instants, cells, None if rule == "hold" else Vicinities.of(instants, gates, change)


def increasing_times(times: Any) -> np.ndarray:
    """Each is taken as the nearest double."""
    array = _array("times", times)
    if array.ndim != 1 or not 2 <= len(array) <= MOST_SLICES + 1:
        raise ProblemError(f"the times must be a list of at least 2 and at most {MOST_SLICES + 1:,} numbers")
    if (wrong := np.flatnonzero(np.diff(array) <= 0)).size:
        k = wrong[0]
        fault = "repeats the one before" if array[k] == array[k + 1] else f"is before {array[k]}: sort the samples"
        raise ProblemError(f"the time {array[k + 1]} of sample {k + 1} {fault}")
    return array


def _array(name: str, numbers: Any) -> np.ndarray:
    try:
        if np.ma.is_masked(numbers) or np.asarray(numbers).dtype.kind not in "fiuO":
            raise TypeError
        array = np.array(numbers, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ProblemError(f"the {name} must be real numbers") from None
    if (wrong := np.flatnonzero(~np.isfinite(array))).size:
        where = f" at sample {wrong[0]}" if array.ndim else ""
        raise ProblemError(f"the {name} must be finite, not {array.flat[wrong[0]]}{where}")
    return array


def _enclosed(name: str, numbers: Any, count: int) -> Boxes:
    """What was typed is within an ulp of its float. A whole number is exact."""
    array = _array(name, numbers)
    if is_number(numbers):
        return np.tile(enclose(numbers), (count, 1))
    if array.shape != (count,):
        raise ProblemError(f"the {name} must be {count} numbers, to match the times, not {array.size}")
    given = np.asarray(numbers)
    own = given if given.dtype in (np.float16, np.float32) else array
    lo, hi = (np.nextafter(own, own.dtype.type(end)).astype(float) for end in (-np.inf, np.inf))
    is_whole = (array == np.rint(array)) & (np.abs(array) < 2048) & (given.dtype.kind != "O")
    return between(np.where(is_whole, array, lo), np.where(is_whole, array, hi))


def _symmetric(name: str, sizes: Any, count: int) -> Boxes:
    bounds = _enclosed(name, sizes, count)[:, 1]
    if (bounds < 0).any():
        raise ProblemError(f"the {name} must not be negative")
    return between(-bounds, bounds)
