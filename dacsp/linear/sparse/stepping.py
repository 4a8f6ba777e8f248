"""Carrying the columns of a star over the whole span, with new Krylov spaces and shifts where they are needed."""

import math

import numpy as np

from contractors.arithmetic.boxes import Floats
from contractors.errors import ProblemError
from dacsp.linear.matrices import check_size
from dacsp.linear.sparse.krylov import Resolvent, Stretch
from dacsp.linear.sparse.pencil import SparsePencil

MOST_SPACES = 2_000  # for one column
_PATIENCE = 20  # spaces, after which the pace must promise an end within ten times that limit
_MOST_PARTS = 4**8  # of a step
_MOST_AHEAD = 4096  # parts that one space is tried on
_SHIFT = 4.1  # over the length of time that a space is to serve. Users' eigenvalues are rounder numbers.


class Stepper:
    def __init__(self, pencil: SparsePencil, end: float, steps: int) -> None:
        self._pencil, self._step, self._steps = pencil, end / steps, steps
        self._parts, self._stored = 1, 0
        self._resolvent = Resolvent(pencil, _SHIFT / (self._step * math.sqrt(min(steps, _MOST_AHEAD))))
        self.first_resolvent = self._resolvent

    def carry(self, start: Floats) -> list[Stretch]:
        """The states at all the instants, the first included."""
        stretches = [Stretch.constant(start, 1)]
        state, error, done = start, np.zeros_like(start), 0  # `done` counts parts of steps
        for spaces in range(MOST_SPACES):
            part, left = self._step / self._parts, self._steps * self._parts - done
            stretch = self._resolvent.advance(state, part, offered := min(left, _MOST_AHEAD - done % 4))
            if stretch is None:
                if self._parts == _MOST_PARTS:
                    break
                self._parts, done = 4 * self._parts, 4 * done
                self._suit(part / 4)
                continue
            error = error + stretch.error
            stretches += self._at_instants(stretch, error, done)
            state, error = stretch.basis @ stretch.weights[:, -1], error * stretch.growth[-1]
            taken = len(stretch.growth)
            if not np.isfinite(state + error).all() or (spaces > _PATIENCE and left > 10 * MOST_SPACES * taken):
                break
            if taken == left:
                return stretches
            done += taken
            if taken < offered:
                self._suit(part * taken)
            elif self._parts > 1:
                self._parts, done = self._parts // 4, done // 4
        raise ProblemError(
            f"the sparse path cannot keep its error in check past t = {done * self._step / self._parts:.6g}: "
            "the states overflow there, or oscillate too fast for this span. Shorten T"
        )

    def _suit(self, length: float) -> None:
        """Factorise again if the shift is far from what suits this length of time."""
        if not _SHIFT <= self._resolvent.shift * length <= 100 * _SHIFT:
            self._resolvent = Resolvent(self._pencil, 4 * _SHIFT / length)

    def _at_instants(self, stretch: Stretch, error: Floats, done: int) -> list[Stretch]:
        whole = slice((-done - 1) % self._parts, None, self._parts)
        basis, weights = stretch.basis, stretch.weights[:, whole]
        if weights.shape[1] < len(weights):  # the states take less room than the basis
            basis, weights = basis @ weights, np.eye(weights.shape[1])
        self._stored += basis.size + weights.size
        check_size(self._stored, "the reach set")
        return [Stretch(basis, weights, error, stretch.growth[whole])] if weights.size else []
