"""The index and the projection, from the expansion of the resolvent at infinity.

In Weierstrass form `(E - e A)^-1` is `(I - e J)^-1` beside `(N - e I)^-1`. So the order of its pole at e = 0 is the
index, and the constant term of `(E - e A)^-1 E` projects onto the finite eigenspace along the infinite one.
"""

import numpy as np
from scipy import sparse

from contractors.arithmetic.boxes import Floats
from dacsp.linear.sparse.energy import is_energy
from dacsp.linear.sparse.factors import Factors
from dacsp.linear.sparse.reduction import Reduction
from dacsp.linear.sparse.thresholds import NOISE, SIGNAL, undecidable

_PROBES = 4  # random vectors, whose images stand for the sizes of a matrix's rows


class SparsePencil:
    """`mass z' = field z`, for the states and the inputs together."""

    def __init__(self, E: sparse.csr_array, A: sparse.csr_array, B: sparse.csr_array, Au: sparse.csr_array) -> None:
        self.mass = sparse.csr_array(sparse.block_diag([E, sparse.identity(Au.shape[0])]))
        self.field = sparse.csr_array(sparse.bmat([[A, B], [None, Au]]))
        for matrix in (self.mass, self.field):
            matrix.eliminate_zeros()
        self.energy = E if is_energy(E) else None
        self._reduction = Reduction(self.mass, self.field)
        self.rounding = self._reduction.rounding
        try:
            self._leading = Factors(self._reduction.terms[0])
        except np.linalg.LinAlgError:
            raise undecidable("the differentiated equations cannot be solved") from None
        self._depth = len(self._reduction.left) - 1
        self._left = sparse.csr_array(sparse.vstack(self._reduction.left[::-1]))
        self.index = self._pole_order()

    def project(self, columns: Floats, refine: bool = True) -> Floats:
        if self.index == 0:
            return columns
        return self._coefficient(self._series(self._sources(self.mass @ columns), refine), 0)

    def sensitivity(self, changes: Floats) -> Floats:
        """An estimate of `(I + |P|) changes`, where P is the projection."""
        return np.asarray(changes + np.abs(self.project(_scattered(changes))).max(axis=1))

    def projection_error(self, sizes: Floats) -> Floats:
        """An estimate of the rounding in `project`, for a vector whose entries have these sizes."""
        effects = self._series_and_effects(self.mass @ sizes[:, None], abs(self.mass) @ sizes[:, None])[1]
        return np.asarray(NOISE * np.abs(self._coefficient(effects, 0)).max(axis=1))

    def _sources(self, columns: Floats) -> list[Floats]:
        return list((self._left @ columns).reshape(-1, *columns.shape))

    def _series(self, sources: list[Floats], refine: bool = True) -> list[Floats]:
        """The first terms of the power series X with `F X = sources`."""
        series: list[Floats] = []
        for source in sources:
            pairs = zip(self._reduction.terms[1:], reversed(series), strict=False)
            known = sum(term @ x for term, x in pairs if term.nnz and x.any())
            series.append(self._leading.solve(source - known, refine))
        return series

    def _series_and_effects(self, column: Floats, size: Floats) -> tuple[list[Floats], list[Floats]]:
        """The series for one column, and how it answers to random relative changes of 1 in every term on the way."""
        sources = self._sources(column)
        series = self._series(sources)
        changes = []
        for place, (source, left) in enumerate(zip(sources, reversed(self._reduction.left), strict=True)):
            pairs = list(zip(self._reduction.terms, series[place::-1], strict=False))
            residual = source - sum(term @ x for term, x in pairs)
            terms = abs(left) @ size + sum(abs(term) @ np.abs(x) for term, x in pairs)
            changes.append(_scattered((terms + np.abs(residual) / np.finfo(float).eps).ravel(), seed=place))
        return series, self._series(changes)

    def _coefficient(self, series: list[Floats], power: int) -> Floats:
        """That of e**power in `D X`, for a series that starts at e**-depth."""
        places = power + self._depth - self._reduction.powers
        coefficient = np.zeros_like(series[0])
        for place, term in enumerate(series):
            np.copyto(coefficient, term, where=(places == place)[:, None])
        return coefficient

    def _pole_order(self) -> int:
        """The pattern only bounds it. A term counts if it is far above what rounding could have put there."""
        if self._depth == 0:
            return 0
        probe = np.random.default_rng(0).standard_normal((self.mass.shape[0], 1))
        series, effects = self._series_and_effects(probe, np.abs(probe))
        for order in range(self._depth, 1, -1):
            signal, scale = (np.abs(self._coefficient(each, -order)).max(axis=1) for each in (series, effects))
            if (signal > SIGNAL * scale).any():
                return order
            if (signal > NOISE * scale).any():
                raise undecidable(f"the terms that would make it {order} are hardly above rounding")
            self.rounding = max(self.rounding, float(np.nan_to_num(signal / scale).max()))
        return 1


def _scattered(sizes: Floats, seed: int = 0) -> Floats:
    return sizes[:, None] * np.random.default_rng(seed).standard_normal((len(sizes), _PROBES))
