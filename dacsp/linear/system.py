"""Linear differential-algebraic systems, and the choice between the two paths."""

from __future__ import annotations

import math
import operator
import warnings
from decimal import Decimal
from os import PathLike
from typing import Literal, SupportsFloat, TypeAlias

import numpy as np
from flint import fmpq_mat
from scipy import sparse

from contractors.arithmetic.boxes import magnitudes
from contractors.arithmetic.doubles import round_outward
from contractors.arithmetic.mode import in_default_mode
from contractors.arithmetic.numbers import non_finite, stored_bounds
from contractors.errors import ProblemError
from contractors.expressions.expression import Expression
from dacsp.linear.exact.decoupling import Decoupling
from dacsp.linear.exact.pencil import ExactPencil
from dacsp.linear.exact.reach import ExactReach
from dacsp.linear.files import read_matrices
from dacsp.linear.limits import MOST_EXACT_ORDER, MOST_STEPS
from dacsp.linear.matrices import Matrix, MatrixLike, as_matrix, check_shape, check_size
from dacsp.linear.reach import NOT_VALIDATED, Reach
from dacsp.linear.sparse.pencil import SparsePencil
from dacsp.linear.sparse.reach import SparseReach
from dacsp.linear.star import Star
from dacsp.results.report import count

Method: TypeAlias = Literal["automatic", "exact", "sparse"]

SMALL_ORDER = 64  # states and inputs, up to which the exact path is chosen
# A star is consistent up to rounding if changes this small, beside each entry and beside the largest, would explain it.
_OWN_ROUNDING, _SHARED_ROUNDING = 1e-9, 1e-13
# Where the projection magnifies such changes, it may move the star by this much of its size, or by what a few ulps do.
_MOST_MOVE, _ULPS = 1e-6, 1e-15
_SPANS = 1e-100, 1e100
_VAGUEST_END = 1e-6  # the relative width of an expression for T


class LinearDAE:
    """`E x' = A x + B u` with `u' = Au u`. Sets and directions are over `z = (x, u)`.

    Without `Au` the inputs are constant. The method "exact" proves its answers, and "sparse" is for large systems.
    """

    @in_default_mode
    def __init__(
        self,
        E: MatrixLike,
        A: MatrixLike,
        B: MatrixLike | None = None,
        Au: MatrixLike | None = None,
        *,
        method: Method = "automatic",
    ) -> None:
        if not isinstance(method, str) or method not in ("automatic", "exact", "sparse"):
            raise ProblemError(f'method={method!r}: choose "automatic", "exact" or "sparse"')
        blocks = _checked(E, A, B, Au)
        self.states, self.inputs = blocks[2].shape
        order = self.states + self.inputs
        if method == "exact" and order > MOST_EXACT_ORDER:
            raise ProblemError(
                f"{order:,} states and inputs are past the exact path's limit of {MOST_EXACT_ORDER}. "
                'Pass method="sparse"'
            )
        self.method: Method = method if method != "automatic" else "exact" if order <= SMALL_ORDER else "sparse"
        self._pencil = _exact_pencil(*blocks) if self.method == "exact" else _sparse_pencil(*blocks)
        self.index = self._pencil.index

    @classmethod
    def read(
        cls, path: str | PathLike[str] | None = None, *, method: Method = "automatic", **files: str | PathLike[str]
    ) -> LinearDAE:
        """From a `.mat` file with the variables E, A, B and Au, or from a file for each, such as `E="mass.mtx"`."""
        return cls(**read_matrices(path, files, required=("E", "A"), optional=("B", "Au")), method=method)

    @property
    def decoupling(self) -> Decoupling:
        """The differential and algebraic parts, in exact fractions."""
        if not isinstance(self._pencil, ExactPencil):
            raise ProblemError('the sparse path forms no projectors, since they are dense. Pass method="exact"')
        return self._pencil.decoupling

    @in_default_mode
    def is_consistent(self, star: Star) -> bool:
        """Whether the star lies in the consistent space, up to rounding."""
        return self._inconsistency(star) is None

    @in_default_mode
    def consistent(self, star: Star) -> Star:
        """The star's projection onto the consistent space, along the pencil's infinite eigenspace."""
        self._check(star)
        if isinstance(self._pencil, ExactPencil):
            basis, remark = Matrix.of(self._pencil.projection * star._basis.exact), ""
        else:
            basis, remark = Matrix(self._pencil.project(star.V)), "; not validated: projected in floating point"
        if not np.isfinite(basis.dense).all():
            raise ProblemError("the star's projection is beyond the largest double. Choose other units")
        return star._with_basis(basis, remark)

    @in_default_mode
    def reach(self, star: Star, T: SupportsFloat | Expression, steps: int) -> Reach:
        """What the star becomes for t in `[0, T]`, with `steps + 1` equally spaced instants."""
        ends, steps = _as_ends(T), _as_steps(steps)
        self._check(star)
        check_size(len(star.V) * (steps + 1), "a trace with these steps")
        if (inconsistency := self._inconsistency(star)) is not None:
            raise ProblemError(
                f"the star is not consistent: {inconsistency}. Start from system.consistent(star), its projection"
            )
        if isinstance(self._pencil, ExactPencil):
            return ExactReach(self._pencil, self.consistent(star), ends, steps)
        return SparseReach(self._pencil, self.consistent(star), ends[1], steps)

    def _check(self, star: Star) -> None:
        if not isinstance(star, Star):
            raise TypeError(f"expected a Star, not {type(star).__name__}")
        shape = self.states + self.inputs, star._basis.shape[1]
        check_shape("V", star._basis, shape, "one row for each state and each input")

    def _inconsistency(self, star: Star) -> str | None:
        residuals = np.abs((star.V - self.consistent(star).V) @ star._polytope.spanning_points).max(axis=1)
        sizes = np.abs(star.V) @ magnitudes(star._polytope.box)
        if not np.isfinite(sizes).all():
            raise ProblemError("the star reaches beyond the largest double. Choose other units")
        allowed = self._pencil.sensitivity(_OWN_ROUNDING * sizes + _SHARED_ROUNDING * sizes.max())
        if (residuals > _MOST_MOVE * sizes.max()).any():
            allowed = np.fmin(allowed, _MOST_MOVE * sizes.max() + self._pencil.sensitivity(_ULPS * sizes))
        if isinstance(self._pencil, SparsePencil) and (residuals > allowed).any():
            allowed += self._pencil.projection_error(sizes)
        if (residuals <= allowed).all():
            return None
        worst = int(np.argmax(np.nan_to_num(residuals / allowed)))
        return f"its residual in z[{worst}] is {residuals[worst]:.3g}, where rounding explains {allowed[worst]:.1g}"

    def __repr__(self) -> str:
        standing = "exact"
        if isinstance(self._pencil, SparsePencil):
            standing = NOT_VALIDATED + ("; the index holds up to rounding" if self._pencil.rounding else "")
        sizes = f"{count(self.states, 'state')}, {count(self.inputs, 'input')}"
        return f"<LinearDAE of index {self.index}, {sizes}; {standing}>"


def _checked(
    E: MatrixLike, A: MatrixLike, B: MatrixLike | None, Au: MatrixLike | None
) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    mass, field = as_matrix("E", E), as_matrix("A", A)
    states = mass.shape[0]
    check_shape("E", mass, (max(states, 1),) * 2, "square, with a row for each equation")
    check_shape("A", field, mass.shape, "the shape of E")
    rates = None if Au is None else as_matrix("Au", Au)
    if B is None and rates is not None and rates.shape[1]:
        raise ProblemError("Au is given without B, so the inputs would act on nothing")
    gains = Matrix(np.zeros((states, 0))) if B is None else as_matrix("B", B, "column")
    inputs = gains.shape[1]
    check_shape("B", gains, (states, inputs), "one row for each row of E")
    if rates is None or rates.shape[1] == inputs == 0:
        rates = Matrix(sparse.csr_array((inputs, inputs)))
    check_shape("Au", rates, (inputs, inputs), "one row and one column for each column of B")
    return mass, field, gains, rates


def _exact_pencil(mass: Matrix, field: Matrix, gains: Matrix, rates: Matrix) -> ExactPencil:
    states, inputs = gains.shape
    stacked = [
        np.block([[_entries(top), _entries(side)], [np.zeros((inputs, states), object), _entries(corner)]])
        for top, side, corner in [(mass, Matrix(np.zeros(gains.shape)), Matrix(np.eye(inputs))), (field, gains, rates)]
    ]
    return ExactPencil(*(fmpq_mat(each.tolist()) for each in stacked))


def _entries(matrix: Matrix) -> np.typing.NDArray[np.object_]:
    return np.array(matrix.exact.entries(), object).reshape(matrix.shape)


def _sparse_pencil(*blocks: Matrix) -> SparsePencil:
    pencil = SparsePencil(*(sparse.csr_array(block.doubles) for block in blocks))
    if pencil.index and any(block.is_rounded for block in blocks):
        pencil.rounding = max(pencil.rounding, 2.0**-53)
    if pencil.rounding:
        warnings.warn(
            f"floating point cannot tell a rank exactly: sums within {pencil.rounding:.0e} of their terms were taken "
            f"for zero. The index {pencil.index} is that of a pencil so near to the given one",
            RuntimeWarning,
            stacklevel=5,
        )
    return pencil


def _as_ends(T: SupportsFloat | Expression) -> tuple[float, float]:
    """Doubles on both sides of T. `holds` must cover the upper one, and a violation must come by the lower."""
    if isinstance(T, Expression):
        lo, hi = T.bounds or (math.nan, math.nan)
    elif (special := non_finite(T)) is not None:
        lo = hi = special
    else:
        below, above = stored_bounds(T)
        lo, hi = round_outward(below)[0], round_outward(above)[1]
    if not _SPANS[0] <= hi <= _SPANS[1]:
        shown = T if isinstance(T, Expression) else f"{hi:g}"
        raise ProblemError(f"T = {shown}: the end of the time span must be positive, from {_SPANS[0]} to {_SPANS[1]}")
    if hi - lo > _VAGUEST_END * hi:
        raise ProblemError(f"T = {T} is only known to be from {lo:.17g} to {hi:.17g}. Write it without cancellation")
    return lo, hi


def _as_steps(steps: int) -> int:
    rule = f"the number of steps must be an integer from 1 to {MOST_STEPS:,}"
    try:
        number = operator.index(steps)
    except TypeError:
        raise ProblemError(f"steps = {steps!r}: {rule}") from None
    if not 1 <= number <= MOST_STEPS:
        raise ProblemError(f"steps = {Decimal(number):.9g}: {rule}")
    return number
