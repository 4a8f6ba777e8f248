"""Star sets."""

from __future__ import annotations

from os import PathLike

from contractors.arithmetic.boxes import Floats
from contractors.arithmetic.mode import in_default_mode
from contractors.errors import ProblemError
from dacsp.linear.files import read_matrices
from dacsp.linear.limits import MOST_COEFFICIENTS, MOST_INEQUALITIES
from dacsp.linear.matrices import Matrix, MatrixLike, as_column, as_matrix, check_shape
from dacsp.linear.polytope import Polytope
from dacsp.results.report import count


class Star:
    """The set of the vectors `V a` with `C a <= d`. The coefficients `a` must have bounds."""

    @in_default_mode
    def __init__(self, V: MatrixLike, C: MatrixLike, d: MatrixLike) -> None:
        self._basis = as_matrix("V", V, "column")
        columns = self._basis.shape[1]
        if not 1 <= columns <= MOST_COEFFICIENTS:
            raise ProblemError(f"V has {columns:,} columns, and the limit is from 1 to {MOST_COEFFICIENTS}")
        rows = as_matrix("C", C, "column" if columns == 1 else "row")
        check_shape("C", rows, (rows.shape[0], columns), "one column for each column of V")
        if rows.shape[0] > MOST_INEQUALITIES:
            raise ProblemError(f"C has {rows.shape[0]:,} rows, past the limit of {MOST_INEQUALITIES:,}")
        self._polytope = Polytope(rows, as_column("d", d, rows.shape[0], "C"))
        self._remark = ""

    @classmethod
    def read(cls, path: str | PathLike[str] | None = None, **files: str | PathLike[str]) -> Star:
        """From a `.mat` file with the variables V, C and d, or from a file for each, such as `V="basis.mtx"`."""
        return cls(**read_matrices(path, files, required=("V", "C", "d")))

    @property
    def V(self) -> Floats:
        return self._basis.dense

    @property
    def C(self) -> Floats:
        return self._polytope.rows.dense

    @property
    def d(self) -> Floats:
        return self._polytope.limits.dense[:, 0]

    def _with_basis(self, basis: Matrix, remark: str) -> Star:
        star = object.__new__(Star)
        star._basis, star._polytope, star._remark = basis, self._polytope, remark
        return star

    def __repr__(self) -> str:
        length, columns = self._basis.shape
        inequalities = count(len(self.d), "inequality", "inequalities")
        return f"<Star in {count(length, 'dimension')}, {count(columns, 'coefficient')}, {inequalities}{self._remark}>"
