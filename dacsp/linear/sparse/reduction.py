"""Index reduction of a sparse pencil, by Pantelides's rule where the pattern decides and by elimination elsewhere.

With e = 1 / s, it finds polynomials `U(1 / e) (E - e A) D(e) = F(e)`, where `D` is diagonal and `F(0)` is regular.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, maximum_bipartite_matching

from contractors.arithmetic.boxes import Indices, Mask
from contractors.errors import ProblemError
from dacsp.linear.matrices import singular_pencil
from dacsp.linear.sparse.dependence import Dependences, find_dependences
from dacsp.linear.sparse.thresholds import NOISE, SIGNAL, undecidable

MOST_ROUNDS = 250


class Reduction:
    """`terms[k]` is the coefficient of e**k in F, `left[k]` that of e**-k in U, and D is `e**powers`.

    During the work, the coefficients of a polynomial lie side by side in one wide matrix.
    """

    def __init__(self, mass: sparse.csr_array, field: sparse.csr_array) -> None:
        self._order = order = mass.shape[0]
        self._pencil = sparse.coo_array(sparse.hstack([mass, -field]), dtype=np.longdouble)
        self._factor = sparse.coo_array(sparse.identity(order))
        self._degree = order  # at least that of det F
        self.powers = np.zeros(order, np.intp)
        self.rounding = 0.0  # the largest sum, relative to its terms, that was taken for zero and is not
        for _ in range(MOST_ROUNDS):
            self._check_regular()
            leading = self._pencil.tocsr()[:, :order]
            partners = maximum_bipartite_matching(leading, "column")
            if (partners < 0).any():
                self._differentiate(leading, partners)
            elif dependences := find_dependences(leading, partners):
                self._eliminate(dependences)
            else:
                self.terms, self.left = _coefficients(self._pencil), _coefficients(self._factor)
                return
        raise ProblemError(
            f"finding the index takes more than the limit of {MOST_ROUNDS} rounds of differentiation and elimination"
        )

    def _check_regular(self) -> None:
        places = self._pencil.row, self._pencil.col % self._order
        pattern = sparse.csr_array((np.ones(self._pencil.nnz), places), shape=(self._order, self._order))
        if self._degree < 0 or (maximum_bipartite_matching(pattern) < 0).any():
            raise singular_pencil(", up to rounding" if self.rounding else "")

    def _differentiate(self, leading: sparse.csr_array, partners: Indices) -> None:
        """Divide by e some rows whose leading entries lie in too few columns, and multiply those columns by e."""
        rows = _overdetermined(leading, partners)
        columns = np.zeros(self._order, np.intp)
        columns[partners[rows & (partners >= 0)]] = 1
        self._pencil = _raised(self._pencil, columns[self._pencil.col % self._order] - rows[self._pencil.row])
        self._factor = _raised(self._factor, rows[self._factor.row].astype(np.intp))
        self.powers += columns
        self._degree -= int(rows.sum() - columns.sum())

    def _eliminate(self, dependences: Dependences) -> None:
        row_block, column_block = dependences.blocks
        pencil, factor = (sparse.coo_array(dependences.combination @ each) for each in (self._pencil, self._factor))
        is_leading = dependences.rows[pencil.row] & (pencil.col < self._order)
        is_zero = is_leading & (row_block[pencil.row] == column_block[pencil.col % self._order])
        self._pencil = self._cleaned(pencil, abs(dependences.combination) @ abs(self._pencil), is_zero)
        self._factor = self._cleaned(factor, abs(dependences.combination) @ abs(self._factor), False)

    def _cleaned(self, sums: sparse.coo_array, sizes: sparse.csr_array, is_zero: Mask | bool) -> sparse.coo_array:
        """Without the entries that are only rounding."""
        if sums.nnz:
            sizes.sort_indices()  # or each look-up would scan its row
            shares = np.abs(sums.data) / sizes[sums.row, sums.col]
            cancelled = is_zero | (shares <= NOISE)
            if (least := shares[~cancelled].min(initial=1)) < SIGNAL:
                raise undecidable(f"some entries cancel to within {least:.1e} of their terms")
            self.rounding = max(self.rounding, float(shares[cancelled].max(initial=0)))
            sums.data[cancelled] = 0
            sums.eliminate_zeros()
        return sums


def _overdetermined(matrix: sparse.csr_array, partners: Indices) -> Mask:
    """The rows that an alternating path reaches from an unmatched row. All their columns are matched among them."""
    matched = np.flatnonzero(partners >= 0)
    owners = sparse.csr_array((np.ones(len(matched)), (partners[matched], matched)), shape=matrix.shape)
    graph = sparse.csr_matrix(abs(matrix).sign().astype(float) @ owners)
    sources = np.flatnonzero(partners < 0)
    return np.asarray(np.isfinite(dijkstra(graph, indices=sources, unweighted=True, min_only=True)))


def _raised(polynomial: sparse.coo_array, powers: Indices) -> sparse.coo_array:
    """With each entry that many powers higher."""
    order = polynomial.shape[0]
    columns = polynomial.col + order * powers
    width = order * (columns.max() // order + 1)
    return sparse.coo_array((polynomial.data, (polynomial.row, columns)), shape=(order, width))


def _coefficients(polynomial: sparse.coo_array) -> list[sparse.csr_array]:
    (order, width), columns = polynomial.shape, polynomial.tocsc().astype(float)
    return [columns[:, first : first + order].tocsr() for first in range(0, width, order)]
