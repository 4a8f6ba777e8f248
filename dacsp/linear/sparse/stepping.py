"""Carrying the columns of a star over the whole span, with new Krylov spaces and shifts where they are needed."""

import math

import numpy as np

from contractors.arithmetic.boxes import Floats
from contractors.errors import ProblemError
from dacsp.linear.sparse.krylov import Resolvent, Stretch
from dacsp.linear.sparse.pencil import SparsePencil

MOST_SPACES = 2_000  # for one column
_MOST_PARTS = 4**8  # of a step
_MOST_AHEAD = 4096  # steps that one space is tried on
_SHIFT = 4.1  # over the length of time that the space is to serve. Users' eigenvalues are rounder numbers.


class Stepper:
    def __init__(self, pencil: SparsePencil, end: float, steps: int) -> None:
        self._pencil, self._step, self._steps = pencil, end / steps, steps
        self._parts = 1
        self._resolvent = Resolvent(pencil, _SHIFT / (self._step * math.sqrt(min(steps, _MOST_AHEAD))))

    def carry(self, start: Floats) -> list[Stretch]:
        """The states at all the instants, the first included."""
        stretches = [Stretch(start[:, None], np.ones((1, 1)), np.zeros_like(start))]
        state, error, done = start, np.zeros_like(start), 0  # `done` counts parts of steps
        for _ in range(MOST_SPACES):
            part, left = self._step / self._parts, self._steps * self._parts - done
            stretch = self._resolvent.advance(state, part, min(left, _MOST_AHEAD))
            if stretch is None:
                if self._parts == _MOST_PARTS:
                    break
                self._parts, done = 4 * self._parts, 4 * done
                self._serve(part / 4)
                continue
            state, error = stretch.basis @ stretch.weights[:, -1], error + stretch.error
            if not np.isfinite(error).all():
                break
            stretches.append(
                _compact(stretch.basis, stretch.weights[:, (-done - 1) % self._parts :: self._parts], error)
            )
            taken = stretch.weights.shape[1]
            if taken == left:
                return [each for each in stretches if each.weights.size]
            done += taken
            self._serve(part * taken)
        raise ProblemError(
            f"the sparse path cannot keep its error in check past t = {done * self._step / self._parts:.6g}: "
            "the states overflow there, or oscillate too fast for this span. Shorten T"
        )

    def _serve(self, length: float) -> None:
        if self._resolvent.shift * length < _SHIFT:
            self._resolvent = Resolvent(self._pencil, 4 * _SHIFT / length)


def _compact(basis: Floats, weights: Floats, error: Floats) -> Stretch:
    """Fewer states than basis vectors are smaller when multiplied out."""
    if weights.shape[1] < len(weights):
        return Stretch(basis @ weights, np.eye(weights.shape[1]), error if weights.size else np.zeros(0))
    return Stretch(basis, weights, error)
