"""Models of the starts of a flow. Where equations tie the starts, some become functions of the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from contractors._kernel import Op, Space, Tape, centres, choose_pivots
from contractors.arithmetic.boxes import Boxes, Indices, constant_forms, entire, indices, magnitudes, widened, widths
from contractors.expressions.tape import compile_tape
from contractors.expressions.traversal import leaves
from contractors.models.frame import Frame
from contractors.models.linear import polynomials, solve_linear
from contractors.models.spaces import Models
from contractors.relations.network import Network

_THIN = 1e-13  # relative width below which a start is no variable
_MOST_ITERATIONS = 60


@dataclass(frozen=True, eq=False)
class Ties:
    """The equations that read nothing but starts: the tape's outputs lie in `values`. Its inputs are `starts`."""

    tape: Tape
    starts: Indices
    values: Boxes

    @staticmethod
    def of(network: Network) -> Ties | None:
        conditions, reals = network.conditions, network.field.reals
        at_anchor = np.flatnonzero(conditions.labels == network.anchor.label)
        inputs = [conditions.inputs[k] for k in (*range(reals), *(reals + at_anchor))]
        known = set(inputs)
        rows = [row for row in network.equations if known.issuperset(leaves([conditions.outputs[row]]))]
        if not rows:
            return None
        starts = np.concatenate([np.arange(reals), reals + conditions.states[at_anchor]])
        return Ties(
            compile_tape([conditions.outputs[row] for row in rows], inputs), starts, conditions.ranges.outer[rows]
        )

    def slopes(self, box: Boxes, by: Indices) -> Boxes:
        """Of each equation by some starts, on a box of all. They are all reals where an equation may be undefined."""
        forms = constant_forms(box, 1 + len(by))
        forms[by, 1 + np.arange(len(by))] = 1
        found: Boxes = self.tape.linearise(
            box[self.starts], entire(1, 0), forms[self.starts], entire(1, 0, 1 + len(by))
        )[0]
        found[~np.isfinite(found[:, 0]).all(axis=1)] = entire()
        return found[:, 1:]


class Starts:
    """The reals and the states at the anchor, where the free starts are in `box` and satisfy the ties."""

    def __init__(self, network: Network, ties: Ties | None, box: Boxes) -> None:
        self._free, self._ties = network.anchor.free, ties
        self._box = network.anchor.pins.copy()
        self._box[self._free] = box
        is_variable = widths(box) > _THIN * magnitudes(box) + 1e-100
        self.tied = np.zeros(len(box), dtype=bool)  # the free starts that the solved equations read
        self._rows, columns = self._pivots(np.flatnonzero(is_variable))
        self._dependent = self._free[columns]
        is_variable[columns] = False
        self.frame = Frame.around(box, np.flatnonzero(is_variable))
        if ties is not None:
            # With this room, the enclosure of a start that solves the equations can be seen to lie in the box.
            room = 0.01 * widths(box) + 4 * _THIN * magnitudes(box) + 1e-200
            self._box[self._free] = widened(box, np.where(is_variable, 0, room))
        self.box = self._box[self._free]

    def models(self, space: Space) -> Models:
        """They hold any such starts, at the point of the frame that those have."""
        models = space.constants(self._box)
        models[self._free] = self.frame.models(space, self._box[self._free])
        for _ in range(_MOST_ITERATIONS if len(self._rows) else 0):
            old, new = models[self._dependent], self._newton_step(space, models)
            models[self._dependent] = np.where(new[:, -1:] < old[:, -1:], new, old)
            if not (new[:, -1] < 0.9 * old[:, -1]).any():
                break
        return models

    def _pivots(self, columns: Indices) -> tuple[Indices, Indices]:
        """Each equation is solved for the start that moves it most."""
        if self._ties is None or not len(columns):
            return columns[:0], columns[:0]
        starts = self._free[columns]
        moves = centres(np.ascontiguousarray(self._ties.slopes(self._box, starts))) * widths(self._box[starts])
        self.tied[columns] = (moves != 0).any(axis=0)
        moves /= np.abs(moves).max(axis=1, keepdims=True)
        pivots = indices(choose_pivots(np.nan_to_num(moves), 0, 1e-9)).reshape(-1, 2)
        return pivots[:, 0], columns[pivots[:, 1]]

    def _newton_step(self, space: Space, models: Models) -> Models:
        """With p the polynomials of the dependent starts z, a solution has g(p) + J (z - p) = value for slopes J."""
        ties, guess = self._ties, models.copy()
        assert ties is not None
        guess[self._dependent] = polynomials(models[self._dependent])
        slopes = ties.slopes(space.bound(models, 0.01)[0], self._dependent)[self._rows]
        residuals = space.apply(
            Op.SUB, space.evaluate(ties.tape, guess[ties.starts][None])[0], space.constants(ties.values)
        )
        return space.apply(
            Op.SUB, guess[self._dependent], solve_linear(space, space.constants(slopes), residuals[self._rows])
        )
