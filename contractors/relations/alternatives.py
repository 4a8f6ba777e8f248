"""A choice among constraints that do not depend on time. Alternatives that differ only in numbers share a tape."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from contractors._kernel import Tape, centres
from contractors.arithmetic.boxes import Boxes, Floats, Indices, Mask, constant_forms, empty, points
from contractors.relations.ranges import Ranges

_RATIO = 0.05


@dataclass(frozen=True, eq=False)
class Shape:
    """The tape reads some `columns` of the conditions' box, and then one member's row of `numbers`."""

    tape: Tape
    ranges: Ranges
    columns: Indices
    members: Indices
    numbers: Boxes


@dataclass(frozen=True, eq=False)
class Alternatives:
    """At least `least` members hold. A mask tells which of them are *alive*: not yet refuted."""

    shapes: tuple[Shape, ...]
    count: int
    least: int
    # A partial one knows only some constraints of each member. The problem is analysed again once a member is chosen.
    is_partial: bool

    def is_decided(self, alive: Mask) -> bool:
        return int(alive.sum()) <= self.least

    def contracted(self, box: Boxes, alive: Mask) -> Iterator[tuple[Shape, Indices, Boxes]]:
        """The members that HC4 does not refute, and what each leaves of its columns."""
        for shape, members, inputs in self._inputs(box, alive):
            is_left = shape.tape.hc4_each(inputs, shape.ranges.outer, _RATIO)
            yield shape, members[is_left], inputs[is_left, : len(shape.columns)]

    def tally(self, box: Boxes, alive: Mask) -> tuple[int, int]:
        """How many members certainly hold on the whole box, and how many may hold somewhere."""
        certain = possible = 0
        for shape, _, inputs in self._inputs(box, alive):
            values, grades = shape.tape.evaluate(box[:0], inputs)
            certain += int(shape.ranges.hold(values, grades).all(axis=1).sum())
            possible += int((~shape.ranges.fail(values).any(axis=1)).sum())
        return certain, possible

    def likeliest(self, box: Boxes, alive: Mask) -> Mask:
        """A hint: the `least` members that miss their ranges by least at the middle of the box."""
        misses: Floats = np.full(self.count, np.inf)
        for shape, members, inputs in self._inputs(points(centres(box)), alive):
            found, (lo, hi) = shape.tape.evaluate(box[:0], inputs)[0], shape.ranges.outer.T
            values = np.where(found[..., 0] <= found[..., 1], centres(np.sort(found).clip(-1e300, 1e300)), np.nan)
            misses[members] = np.fmin(np.maximum(lo - values, values - hi).max(axis=1, initial=-1e300), 1e300)
        chosen = np.zeros_like(alive)
        chosen[np.argsort(misses, kind="stable")[: self.least]] = True
        return chosen & alive

    def linearised(self, box: Boxes, forms: Boxes, alive: Mask) -> Iterator[tuple[Shape, Indices, Boxes]]:
        """The forms of each member's constraints, given those of the box."""
        for shape, members, inputs in self._inputs(box, alive):
            own = constant_forms(inputs, forms.shape[1])
            own[:, : len(shape.columns)] = forms[shape.columns]
            yield shape, members, shape.tape.linearise(box[:0], inputs, forms[:0], own)

    def _inputs(self, box: Boxes, alive: Mask) -> Iterator[tuple[Shape, Indices, Boxes]]:
        for shape in self.shapes:
            if (rows := np.flatnonzero(alive[shape.members])).size:
                inputs = np.empty((len(rows), len(shape.columns) + shape.numbers.shape[1], 2))
                inputs[:, : len(shape.columns)], inputs[:, len(shape.columns) :] = (
                    box[shape.columns],
                    shape.numbers[rows],
                )
                yield shape, shape.members[rows], inputs


def agreed(box: Boxes, columns: Indices, bounds: Boxes, spare: int) -> Boxes:
    """Bounds on a box that lies in all but `spare` of several others. A row of `bounds` is a column of one of those.

    A value below `spare + 1` lower bounds would be outside too many of them, and likewise above.
    """
    result = box.copy()
    for side, sign in ((0, -1), (1, 1)):
        order = np.lexsort((sign * bounds[:, side], columns))
        named, firsts, counts = np.unique(columns[order], return_index=True, return_counts=True)
        enough = counts > spare
        result[named[enough], side] = bounds[order[firsts[enough] + spare], side]
    result[result[:, 0] > result[:, 1]] = empty()
    return result
