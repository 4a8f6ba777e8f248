"""A tube encloses functions of time: at its gates, and on the slices between them."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from contractors.arithmetic.boxes import Boxes, Floats, Indices, hull, hull_along, points, subtract
from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.errors import ProblemError
from contractors.expressions.expression import Expression, Operand, as_expression

MOST_SLICES = 10_000_000  # that one call of `resample` may ask for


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

    __slots__ = ("_source", "cells", "instants")

    def __init__(self, instants: Boxes, cells: Boxes, source: Source | None = None) -> None:
        self.instants, self.cells, self._source = instants, cells, source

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
        instants, envelopes, lo, hi = self.instants, self.envelopes, times[:, 0], times[:, 1]
        # The slices chain from the start to the end, so every time of the span is in one whose hull it meets.
        latest = np.maximum.accumulate(instants[:, 1])
        earliest = np.minimum.accumulate(instants[::-1, 0])[::-1]
        first, last = latest[1:-1].searchsorted(lo), earliest[1:-1].searchsorted(hi, "right")
        result: Boxes = envelopes.take(first, axis=0)
        if (several := (last > first).nonzero()[0]).size:
            padded = np.concatenate([envelopes, envelopes[-1:]])
            cuts = np.array([first[several], last[several] + 1]).T.ravel()
            result[several, :, 0] = np.minimum.reduceat(padded[..., 0], cuts)[::2]
            result[several, :, 1] = np.maximum.reduceat(padded[..., 1], cuts)[::2]
        gates = latest[:-1].searchsorted(lo)
        doubles = np.where(instants[:, 0] == instants[:, 1], instants[:, 0], np.nan)
        found = ((doubles[gates] == lo) & (lo == hi)).nonzero()[0]
        result[found] = self.gates[gates[found]]
        if len({instants[gate].tobytes() for gate in named}) == len(set(named)):
            for gate in named:
                result[(lo == instants[gate, 0]) & (hi == instants[gate, 1])] = self.gates[gate]
        return result

    def split(self, position: int, time: float) -> Tube:
        """A tube with a new gate before gate `position`. The time must be inside the slice that it splits."""
        cell = 2 * position - 1
        return Tube(
            np.concatenate([self.instants[:position], [[time, time]], self.instants[position:]]),
            np.concatenate([self.cells[:cell], self.cells[[cell, cell]], self.cells[cell:]]),
        )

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
