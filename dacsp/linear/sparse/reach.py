"""Reach sets in floating point, at the instants only."""

import warnings

import numpy as np

from contractors.arithmetic import boxes
from contractors.arithmetic.boxes import Boxes, Floats
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from dacsp.linear.contact import first_contact
from dacsp.linear.matrices import Matrix
from dacsp.linear.polytope import as_forms
from dacsp.linear.rationals import to_floats
from dacsp.linear.reach import NOT_VALIDATED, Reach
from dacsp.linear.sparse.audit import Audit
from dacsp.linear.sparse.pencil import SparsePencil
from dacsp.linear.sparse.stepping import Stepper
from dacsp.linear.star import Star
from dacsp.results.verdict import Verdict

_HIDDEN = "an unstable mode may have magnified the error until it reaches the unsafe set. Shorten T"
_TOUCHING = "the reach set touches the unsafe set to within its estimated error. Move the limits f a little"


class SampledTube(Tube):
    """Its envelopes only join the values at the gates."""

    __slots__ = ()

    def resample(self, slices: int) -> Tube:
        tube = super().resample(slices)
        return SampledTube(tube.instants, tube.cells)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}; {NOT_VALIDATED}>"


class SparseReach(Reach):
    validated = False

    def __init__(self, pencil: SparsePencil, start: Star, end: float, steps: int) -> None:
        super().__init__(start, end, steps)
        stepper = Stepper(pencil, end, steps)
        self._columns = [stepper.carry(column) for column in start.V.T]
        self._amplification: Floats = np.ones(1)  # of the errors, by instant, row and column
        self._audit(Audit(pencil, stepper.first_resolvent), end)

    def _audit(self, audit: Audit, end: float) -> None:
        first, last = self._start.V, self._basis_at(len(self.times) - 1)
        audit.check_fast_modes(first, [(self.times[1], self._basis_at(1)), (end, last)])
        if (excess := audit.hidden_growth(first, last, end)).any():
            self._amplification = np.exp(np.outer(self.times / end, excess))[:, None]
            warnings.warn(
                "the system has an unstable mode that outgrows the star's states, and floating point cannot tell "
                'whether the star has a small part in it. Late bounds may be wrong: shorten T, or pass method="exact"',
                RuntimeWarning,
                stacklevel=6,
            )

    def _basis_at(self, instant: int) -> Floats:
        vectors = []
        for stretches in self._columns:
            firsts = np.cumsum([0, *(stretch.weights.shape[1] for stretch in stretches)])
            place = int(np.searchsorted(firsts, instant, "right")) - 1
            vectors.append(stretches[place].basis @ stretches[place].weights[:, instant - firsts[place]])
        return np.transpose(vectors)

    def _slopes(self, rows: Matrix) -> Boxes:
        values = [np.hstack([rows.doubles @ each.basis @ each.weights for each in column]) for column in self._columns]
        if not np.isfinite(values).all():
            raise ProblemError("the products of the rows with the states overflow. Scale the rows down")
        return boxes.points(np.transpose(values))

    def _errors(self, rows: Matrix) -> Floats:
        """Estimates for the slopes."""
        sizes = abs(rows.doubles)
        errors = [np.hstack([np.outer(sizes @ each.error, each.growth) for each in column]) for column in self._columns]
        return np.asarray(np.nan_to_num(np.transpose(errors) * self._amplification))

    def _tube(self, row: Matrix) -> Tube:
        gates = self._polytope.ranges(as_forms(self._slopes(row)))
        cells = np.empty((2 * len(gates) - 1, 1, 2))
        cells[::2], cells[1::2] = gates, boxes.hull(gates[:-1], gates[1:])
        return SampledTube(boxes.points(self.times), cells)

    def _avoids(self, rows: Matrix, limits: Matrix) -> Verdict:
        forms = as_forms(boxes.widened(self._slopes(rows), self._errors(rows)))
        forms[:, :, 0] = -limits.dense
        instant, witness = first_contact(self._polytope, forms)
        time = None if instant is None else float(self.times[instant])
        doubt = _HIDDEN if (self._amplification > 1).any() else _TOUCHING
        return self._verdict(time, None if witness is None else self._trace(to_floats(witness)[:, 0]), doubt)

    def _trace(self, coefficients: Floats) -> Floats:
        trace = np.zeros((len(self.times), self._order))
        for coefficient, stretches in zip(coefficients, self._columns, strict=True):
            trace += np.vstack([(coefficient * each.weights.T) @ each.basis.T for each in stretches])
        return trace
