"""A sparse LU factorisation that does not depend on the units of the equations and unknowns."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from contractors.arithmetic.boxes import Floats
from dacsp.linear.scaling import equilibrate, rescaled

_LONG = 10  # times the root of the order
_SHUNNED = 2.0**-60
_SMALL = 4000


class Factors:
    """Raises `LinAlgError` if a pivot is exactly zero."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._matrix = matrix
        self._rows, self.units = equilibrate(matrix)
        # A long row that became a pivot row early would fill the factors, so it is made too small to be chosen.
        lengths = np.diff(matrix.indptr)
        self._rows[lengths > _LONG * np.sqrt(len(lengths))] *= _SHUNNED
        # A small system spends its time in solves, which padded supernodes slow down.
        options = {"relax": 1, "panel_size": 4} if len(lengths) <= _SMALL else {}
        try:
            self._lu = splu(rescaled(matrix, self._rows, self.units).tocsc(), **options)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None

    def solve(self, columns: Floats, refine: bool = True) -> Floats:
        """One step of refinement makes the residual small beside each equation's own terms (Skeel)."""
        if not columns.any():
            return columns
        first = self._substitute(columns)
        return first + self._substitute(columns - self._matrix @ first) if refine else first

    def solve_transposed(self, columns: Floats) -> Floats:
        return np.asarray(self._rows[:, None] * self._lu.solve(self.units[:, None] * columns, "T"))

    def _substitute(self, columns: Floats) -> Floats:
        return np.asarray(self.units[:, None] * self._lu.solve(self._rows[:, None] * columns))
