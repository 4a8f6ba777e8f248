"""März's matrix chain with admissible projectors, for any index, in rational arithmetic."""

from functools import cached_property

import numpy as np
from flint import fmpq_mat

from contractors.arithmetic.boxes import Floats
from dacsp.linear.exact.decoupling import Decoupling
from dacsp.linear.matrices import singular_pencil
from dacsp.linear.rationals import (
    by_columns,
    echelon,
    identity,
    kernel,
    product,
    rows_of,
    stacked,
    to_floats,
    to_fractions,
)


class ExactPencil:
    """The solutions of `E z' = A z` are `z = basis y`, where `y = coordinates z` solves `y' = rates y`."""

    def __init__(self, mass: fmpq_mat, field: fmpq_mat) -> None:
        unit = identity(mass.nrows())
        self._projectors, last = _chain(mass, field)
        self.index = len(self._projectors)
        self._products = [unit]  # P_0 ... P_(j-1)
        for projector in self._projectors:
            self._products.append(self._products[-1] - self._products[-1] * projector)
        self.coordinates, pivots = echelon(self._products[-1])
        self._differential = rows_of(self._products[-1].transpose(), pivots).transpose()

        # With S the sum of the Q_j, the chain turns the system into (I - S) z' + S z = drive y.
        drive = by_columns(last.solve, field * self._differential)
        self.rates = product(self.coordinates, drive)
        # So w = z - differential y has w = forced y + (S - I)(w' - w). On such w, S - I is nilpotent of this index.
        forced = algebraic = drive - product(self._differential, self.rates)
        coupling = sum(self._projectors, -unit)
        for _ in range(self.index - 1):
            algebraic = forced + product(coupling, product(algebraic, self.rates) - algebraic)
        self.basis = self._differential + algebraic
        self.projection = product(self.basis, self.coordinates)

    def sensitivity(self, changes: Floats) -> Floats:
        """`(I + |P|) changes`, where P is the projection."""
        return np.asarray(changes + np.abs(to_floats(self.projection)) @ changes)

    @cached_property
    def decoupling(self) -> Decoupling:
        parts = [earlier * each for earlier, each in zip(self._products, self._projectors, strict=False)]
        return Decoupling(
            projectors=tuple(map(to_fractions, self._projectors)),
            differential=to_fractions(self._products[-1]),
            dynamics=to_fractions(self._differential * self.rates * self.coordinates),
            algebraic=tuple(to_fractions(part * self.projection) for part in reversed(parts)),
            consistent_space=to_fractions(self.basis),
            projection=to_fractions(self.projection),
        )


def _chain(mass: fmpq_mat, field: fmpq_mat) -> tuple[list[fmpq_mat], fmpq_mat]:
    """The projectors Q_j onto the kernels of `E_(j+1) = E_j - A_j Q_j`, with `A_(j+1) = A_j P_j`, and the last E_j."""
    projectors: list[fmpq_mat] = []
    kernels: list[fmpq_mat] = []
    unit = identity(mass.nrows())
    while (new := kernel(mass)).nrows():
        kernels.append(new)
        together = stacked(kernels)
        pivots = echelon(together)[1]
        if len(pivots) < together.nrows():
            # The kernels are independent exactly if the pencil is regular (Griepentrog and März).
            raise singular_pencil()
        # These rows give a vector's weights on the new kernel, and vanish on the earlier ones: Q_j Q_i = 0.
        inverse = rows_of(together.transpose(), pivots).inv()
        weights = rows_of(inverse, range(len(pivots) - new.nrows(), len(pivots))) * rows_of(unit, pivots)
        projectors.append(new.transpose() * weights)
        removed = field * new.transpose() * weights
        mass, field = mass - removed, field - removed
    return projectors, mass
