"""What a star becomes over time, and the questions that both paths answer about it."""

import operator
from abc import ABC, abstractmethod

import numpy as np

from contractors.arithmetic.boxes import Boxes, Floats
from contractors.arithmetic.mode import in_default_mode
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from dacsp.linear.limits import MOST_INEQUALITIES
from dacsp.linear.matrices import Matrix, MatrixLike, as_column, as_matrix, check_shape, check_size
from dacsp.linear.polytope import as_forms
from dacsp.linear.star import Star
from dacsp.results.verdict import Verdict

NOT_VALIDATED = "not validated: floating point, at the instants only"


class Reach(ABC):
    """The states `z = (x, u)` that start in a star. `LinearDAE.reach` makes one.

    If it is `validated`, rounding errors are bounded and a verdict covers all times. If not, it was computed in
    floating point, at the instants `times` only.
    """

    validated: bool

    def __init__(self, start: Star, end: float, steps: int) -> None:
        self._start, self._polytope, self._order = start, start._polytope, len(start.V)
        self.times: Floats = np.linspace(0, end, steps + 1)
        self.times.flags.writeable = False

    @in_default_mode
    def star(self, k: int) -> Star:
        """The set at `times[k]`, with its basis rounded to doubles."""
        if not -len(self.times) <= operator.index(k) < len(self.times):
            raise ProblemError(f"star({k}): the instants are numbered from 0 to {len(self.times) - 1}")
        remark = "; its basis is rounded" if self.validated else f"; {NOT_VALIDATED}"
        basis = self._basis_at(operator.index(k) % len(self.times))
        if not np.isfinite(basis).all():
            raise ProblemError(f"star({k}): by then the system has grown beyond the largest double. Shorten T")
        return self._start._with_basis(Matrix(basis), remark)

    @in_default_mode
    def bounds(self, g: MatrixLike) -> tuple[Floats, Floats]:
        """The least and the greatest `g @ z` at each of the `times`."""
        check_size(2 * (self._polytope.dimension + 1) * len(self.times), "g z at all the instants")
        lower, upper = self._polytope.ranges(as_forms(self._slopes(self._direction(g))[:, 0])).T.copy()
        return lower, upper

    @in_default_mode
    def tube(self, g: MatrixLike) -> Tube:
        """`g @ z` over the whole time span."""
        return self._tube(self._direction(g))

    @in_default_mode
    def avoids(self, G: MatrixLike, f: MatrixLike) -> Verdict:
        """The verdict on the claim that `G z <= f`, in all its rows at once, is never reached."""
        rows = as_matrix("G", G)
        check_shape("G", rows, (rows.shape[0], self._order), "one column for each state and each input")
        if not 1 <= rows.shape[0] <= MOST_INEQUALITIES:
            raise ProblemError(f"G has {rows.shape[0]:,} rows, and the limit is from 1 to {MOST_INEQUALITIES:,}")
        check_size(2 * rows.shape[0] * (self._polytope.dimension + 1) * len(self.times), "G z at all the instants")
        return self._avoids(rows, as_column("f", f, rows.shape[0], "G"))

    def _direction(self, g: MatrixLike) -> Matrix:
        row = as_matrix("g", g)
        if row.shape == (self._order, 1):
            return Matrix(row.dense.T, None if row.rationals is None else row.rationals.transpose())
        check_shape("g", row, (1, self._order), "one entry for each state and each input")
        return row

    def _verdict(self, time: float | None, trace: Floats | None = None, doubt: str = "") -> Verdict:
        if time is None:
            message = f"the unsafe set is not reached for t in [0, {self.times[-1]:g}]"
            return Verdict("holds", message, validated=self.validated)
        if trace is None:
            return Verdict("unknown", f"near t = {time:.6g}, {doubt}", validated=self.validated)
        return Verdict("violated", f"the unsafe set is reached at t = {time:.6g}", trace, time, self.validated)

    @abstractmethod
    def _basis_at(self, instant: int) -> Floats: ...

    @abstractmethod
    def _slopes(self, rows: Matrix) -> Boxes:
        """`rows` times the basis, at each instant."""

    @abstractmethod
    def _tube(self, row: Matrix) -> Tube: ...

    @abstractmethod
    def _avoids(self, rows: Matrix, limits: Matrix) -> Verdict: ...

    def __repr__(self) -> str:
        standing = "validated for all times" if self.validated else NOT_VALIDATED
        return f"<Reach for t in [0, {self.times[-1]:g}], {len(self.times)} instants; {standing}>"
