"""Tapes of the reals, the time and more, for expressions that switch at known instants."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from contractors._kernel import Grade, Tape
from contractors.arithmetic.boxes import Boxes, Floats, Indices, empty, entire, hull
from contractors.expressions.expression import Expression
from contractors.expressions.switches import blend, resolved, seams_of
from contractors.expressions.tape import compile_tape


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Tape k holds between cuts k - 1 and k. It has the methods of a tape, whose first varying input is the time.

    A switch at an instant that is not a double lies in a *blurred* piece, a few ulps long, that has both formulas.
    """

    cuts: Floats
    tapes: Sequence[Tape]
    is_blurred: Sequence[bool]
    outputs: int

    @staticmethod
    def of(
        outputs: Sequence[Expression],
        inputs: Sequence[Expression],
        gates: Boxes | None = None,
        rewrite: Callable[[Sequence[Expression]], Sequence[Expression]] = list,
    ) -> Piecewise:
        """A blurred piece also holds each of the `gates` that touches it. `rewrite` gets the outputs of each piece."""
        if not (seams := seams_of(outputs)):
            return Piecewise(np.empty(0), [compile_tape(rewrite(outputs), inputs)], [False], len(outputs))
        zones = _zones(np.array([seam.bounds for seam in seams]), gates)
        cuts, blurred = np.unique(zones), {lo for lo, hi in zones.tolist() if lo < hi}
        pieces = list(pairwise([-np.inf, *cuts.tolist(), np.inf]))
        tapes = [compile_tape(rewrite(_between(outputs, *piece)), inputs) for piece in pieces]
        return Piecewise(cuts, tapes, [lo in blurred for lo, _ in pieces], len(outputs))

    def pieces(self, times: Boxes) -> tuple[Indices, Indices]:
        """The first and the last piece of each interval. A cut is on both sides only if it is the whole interval."""
        first, last = self.cuts.searchsorted(times[..., 0], "right"), self.cuts.searchsorted(times[..., 1], "left")
        return np.minimum(first, last), np.maximum(first, last)

    def evaluate(self, shared: Boxes, varying: Boxes) -> tuple[Boxes, NDArray[np.uint8]]:
        values, grades = empty(len(varying), self.outputs), np.zeros((len(varying), self.outputs), np.uint8)
        for piece, rows in self._rows(*self.pieces(varying[:, 0])):
            found, grade = self.tapes[piece].evaluate(shared, varying[rows])
            if self.is_blurred[piece]:
                found[grade == Grade.DOUBTFUL] = entire()
            values[rows], grades[rows] = hull(values[rows], found), np.maximum(grades[rows], grade)
        return values, grades

    def linearise(self, shared: Boxes, varying: Boxes, shared_forms: Boxes, varying_forms: Boxes) -> Boxes:
        """Across a switch a value may jump, so nothing is said there."""
        forms = entire(len(varying), self.outputs, shared_forms.shape[1])
        for piece, rows in self._clear_rows(varying[:, 0]):
            forms[rows] = self.tapes[piece].linearise(shared, varying[rows], shared_forms, varying_forms[rows])
        return forms

    def hc4(self, shared: Boxes, varying: Boxes, ranges: Boxes, ratio: float) -> bool:
        for piece, rows in self._clear_rows(varying[:, 0]):
            boxes = varying[rows]
            if not self.tapes[piece].hc4(shared, boxes, ranges, ratio):
                return False
            varying[rows] = boxes
        return True

    def _clear_rows(self, times: Boxes) -> Iterator[tuple[int, Indices]]:
        first, last = self.pieces(times)
        return (
            found for found in self._rows(first, np.where(first == last, last, -1)) if not self.is_blurred[found[0]]
        )

    def _rows(self, first: Indices, last: Indices) -> Iterator[tuple[int, Indices]]:
        for piece in range(first.min(initial=len(self.tapes)), last.max(initial=-1) + 1):
            if (rows := np.flatnonzero((first <= piece) & (piece <= last))).size:
                yield piece, rows


TimedTape: TypeAlias = Tape | Piecewise


def compile_timed(outputs: Sequence[Expression], inputs: Sequence[Expression]) -> TimedTape:
    compiled = Piecewise.of(outputs, inputs)
    return compiled if len(compiled.cuts) else compiled.tapes[0]


def _zones(seams: Boxes, gates: Boxes | None) -> Boxes:
    """The hulls of the groups of overlapping instants that hold a seam."""
    instants = seams if gates is None else np.concatenate([seams, gates])
    instants = instants[np.argsort(instants[:, 0])]
    ends = np.maximum.accumulate(instants[:, 1])
    starts = np.flatnonzero(np.append(True, instants[1:, 0] > ends[:-1]))
    zones = np.stack([instants[starts, 0], ends[np.append(starts[1:] - 1, -1)]], axis=1)
    return zones[np.unique(zones[:, 1].searchsorted(seams[:, 0]))]


def _between(outputs: Sequence[Expression], lo: float, hi: float) -> list[Expression]:
    def side(instant: Expression) -> int | None:
        assert instant.bounds is not None
        return 1 if instant.bounds[1] <= lo else 0 if instant.bounds[0] >= hi else None

    return resolved(outputs, side, blend)
