"""A tube encloses functions of time: at its gates, and on the slices between them."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from contractors._kernel import meet, tube_bounds
from contractors.arithmetic.boxes import Boxes, Floats, Indices, entire, hull, hull_along, points, subtract
from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.domains.samples import Vicinities, increasing_times, sampled_cells
from contractors.errors import ProblemError
from contractors.expressions.expression import Expression, Operand, as_expression
from contractors.limits import MOST_SLICES


class Source(Protocol):
    """Knows the enclosed function better than the slices do."""

    def at(self, instant: Expression) -> Interval: ...

    def on(self, instants: Boxes) -> Boxes:
        """The cells of a tube with these gates."""


class Tube:
    """Bounds on functions of time.

    `instants` encloses the time of each gate. The rows of `cells` are a gate, an envelope, a gate and so on, with one
    interval for each function. The tubes of a result hold one function.
    """

    __slots__ = ("_source", "cells", "instants", "vicinities")

    def __init__(
        self, instants: Boxes, cells: Boxes, source: Source | None = None, vicinities: Vicinities | None = None
    ) -> None:
        self.instants, self.cells, self._source, self.vicinities = instants, cells, source, vicinities

    @staticmethod
    @in_default_mode
    def from_samples(
        times: ArrayLike,
        values: ArrayLike,
        *,
        error: ArrayLike,
        between: str | None = None,
        slope: ArrayLike | None = None,
    ) -> Tube:
        """A tube around measurements that are each within `error`. One more option states what holds between them.

        With `between="hold"` the signal stays within the error of the last sample, and with `between="linear"` within
        that of the line to the next. With `slope`, its derivative is at most that in size.
        """
        instants, cells, vicinities = sampled_cells(times, values, error, between, slope)
        return Tube(instants, cells, None, vicinities)

    @staticmethod
    @in_default_mode
    def over(times: ArrayLike, bounds: Interval | None = None) -> Tube:
        """A tube of one function with a gate at each time, and the same bounds everywhere: by default all reals."""
        instants = points(increasing_times(times))
        cells = entire(2 * len(instants) - 1, 1)
        if bounds is not None:
            cells[:] = bounds.lo, bounds.hi
        return Tube(instants, cells)

    @property
    def gates(self) -> Boxes:
        return self.cells[::2]

    @property
    def envelopes(self) -> Boxes:
        return self.cells[1::2]

    @property
    def times(self) -> Floats:
        """The n + 1 ends of the slices. An end of the span that is not a double is rounded inward."""
        return np.concatenate([self.instants[:1, 1], self.instants[1:, 0]])

    @property
    def lower(self) -> Floats:
        """The lower bound on each of the n slices."""
        return self._side(0)

    @property
    def upper(self) -> Floats:
        """The upper bound on each of the n slices."""
        return self._side(1)

    @property
    def is_empty(self) -> bool:
        return bool((self.cells[..., 0] > self.cells[..., 1]).any())

    def _side(self, side: int) -> Floats:
        bounds = self.envelopes[..., side]
        return (bounds[:, 0] if bounds.shape[1] == 1 else bounds).copy()

    @property
    @in_default_mode
    def volume(self) -> float:
        """The area between the bounds. It is a measure of quality, summed in floating point."""
        heights = np.maximum(self.envelopes[..., 1] - self.envelopes[..., 0], 0).sum(axis=1)
        return float(np.nansum(heights * np.abs(np.diff(self.times))))

    @in_default_mode
    def __call__(self, instant: Operand) -> Interval:
        """The enclosure at one instant."""
        instant = as_expression(instant)
        if self._source is not None:
            return self._source.at(instant)
        if (
            instant.bounds is None
            or instant.bounds[1] < self.instants[0, 0]
            or instant.bounds[0] > self.instants[-1, 1]
        ):
            raise ProblemError(f"{instant} is not a known instant of the tube's time span")
        return to_interval(hull_along(self.bounds(np.array([instant.bounds]))[0]))

    @in_default_mode
    def resample(self, slices: int) -> Tube:
        """The same functions on equal slices."""
        if not 1 <= operator.index(slices) <= MOST_SLICES:
            raise ProblemError(f"resample({slices}): the number of slices must be from 1 to {MOST_SLICES:,}")
        instants = even_grid(self.instants[0], self.instants[-1], slices)
        cells = self.bounds(cell_times(instants)) if self._source is None else self._source.on(instants)
        return Tube(instants, cells, self._source)

    def lengths(self) -> Boxes:
        """The length of each slice. Gates whose enclosures overlap may be in either order, so it has a sign."""
        return subtract(self.instants[1:], self.instants[:-1])

    def bounds(self, times: Boxes, named: Sequence[int] = ()) -> Boxes:
        """Enclose the functions at those of each interval of times that are in the span.

        An enclosure does not identify an instant, so a gate that is not a double counts only if it is `named`.
        """
        instants, result = self.instants, tube_bounds(self.instants, self.cells, times)
        if named and len({instants[gate].tobytes() for gate in named}) == len(set(named)):
            for gate in named:
                result[(times[:, 0] == instants[gate, 0]) & (times[:, 1] == instants[gate, 1])] = self.gates[gate]
        if self.vicinities is not None:
            meet(result, self.vicinities.bounds(times)[:, None])
        return result

    def part(self, first: int, last: int) -> Tube:
        """A view of the cells between two gates."""
        return Tube(self.instants[first : last + 1], self.cells[2 * first : 2 * last + 1])

    def split(self, slices: Indices, times: Floats) -> Tube:
        """A tube with a new gate at each time, which must be inside the slice given for it. Both must be in order."""
        repeats = np.ones(len(self.cells), dtype=np.intp)
        added = np.bincount(slices, minlength=len(self.instants) - 1)
        repeats[1::2] += 2 * added
        instants = self.instants.repeat(np.append(1 + added, 1), axis=0)
        instants[slices + np.arange(1, len(slices) + 1)] = times[:, None]
        return Tube(instants, self.cells.repeat(repeats, axis=0))

    def joined(self, positions: Indices) -> Tube:
        """A tube with only these gates, which include the first and the last."""
        cells = np.empty((2 * len(positions) - 1, *self.cells.shape[1:]))
        cells[::2] = self.gates[positions]
        cells[1::2, :, 0] = np.minimum.reduceat(self.envelopes[..., 0], positions[:-1])
        cells[1::2, :, 1] = np.maximum.reduceat(self.envelopes[..., 1], positions[:-1])
        return Tube(self.instants[positions], cells)

    @in_default_mode
    def __repr__(self) -> str:
        values = to_interval(hull_along(self.cells.reshape(-1, 2)))
        times = self.times
        return f"<Tube in {values:.6g} for t in [{times[0]:g}, {times[-1]:g}], {len(times) - 1} slices>"


def with_gates(envelopes: Boxes) -> Boxes:
    """The cells of functions that may jump: each gate joins its two envelopes."""
    cells = np.empty((2 * len(envelopes) + 1, *envelopes.shape[1:]))
    cells[1::2], cells[2:-1:2] = envelopes, hull(envelopes[:-1], envelopes[1:])
    cells[0], cells[-1] = envelopes[0], envelopes[-1]
    return cells


def to_interval(bounds: Boxes) -> Interval:
    lo, hi = bounds.tolist()
    return Interval(lo, hi) if lo <= hi else Interval.empty()


def slice_times(instants: Boxes) -> Boxes:
    """The times of each envelope."""
    return hull(instants[:-1], instants[1:])


def cell_times(instants: Boxes) -> Boxes:
    """The times of each gate and each envelope."""
    times = np.empty((2 * len(instants) - 1, 2))
    times[::2] = instants
    times[1::2] = slice_times(instants)
    return times


def even_grid(start: Boxes, end: Boxes, slices: int) -> Boxes:
    """Equal slices from each start to its end. Inner gates are doubles, and certainly between the two if any is."""
    first, last = start[..., 1:], np.maximum(end[..., :1], start[..., 1:])
    inner = np.minimum(first + (last - first) * np.arange(slices + 1) / slices, last)
    grid = points(inner)
    grid[..., 0, :], grid[..., -1, :] = start, end
    return grid
