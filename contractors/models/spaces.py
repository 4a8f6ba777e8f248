"""Which models to compute with, and the memory that they may take.

An array of models has the coefficients of each on its last axis, and then the remainder. The constant comes first, and
the variables, which range over [-1, 1], next.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias, get_args

from contractors._kernel import Basis, Space
from contractors.arithmetic.boxes import Floats
from contractors.enclosures.leg import vector_path
from contractors.errors import ProblemError

Models: TypeAlias = Floats
BasisName: TypeAlias = Literal["taylor", "chebyshev"]
RemainderName: TypeAlias = Literal["interval", "ellipsoid"]

MOST_ORDER = 100
MOST_VARIABLES = 64
MOST_TABLE_BYTES = 16 << 20  # for the products of one space
MOST_FAMILY_BYTES = 128 << 20  # for the polynomials of one integration


@dataclass(frozen=True)
class Modelling:
    """How families of trajectories are modelled. The search chooses whatever is None, to suit `tol` and `gap`.

    With an order, models are used even where a cheaper form would do. Order 0 is interval arithmetic. An order whose
    tables would pass the memory budget is lowered.
    """

    basis: BasisName | None = None
    order: int | None = None
    remainder: RemainderName | None = None
    tol: float = 1e-9
    gap: float = 0.01

    def __post_init__(self) -> None:
        if self.basis not in (None, *get_args(BasisName)):
            raise ProblemError(f"basis={self.basis!r}: expected 'taylor', 'chebyshev' or None")
        if self.remainder not in (None, *get_args(RemainderName)):
            raise ProblemError(f"remainder={self.remainder!r}: expected 'interval', 'ellipsoid' or None")
        if self.order is not None and (type(self.order) is not int or not 0 <= self.order <= MOST_ORDER):
            raise ProblemError(f"order={self.order!r}: expected an integer from 0 to {MOST_ORDER}, or None")

    @property
    def is_fixed(self) -> bool:
        """In any respect."""
        return (self.basis, self.order, self.remainder) != (None, None, None)

    def basis_for(self, variables: int) -> Basis:
        """A Chebyshev model gains most in one variable, and its products cost ten times more in two."""
        is_chebyshev = variables == 1 if self.basis is None else self.basis == "chebyshev"
        return Basis.CHEBYSHEV if is_chebyshev else Basis.TAYLOR


def space_of(variables: int, order: int, basis: Basis) -> Space:
    """The space of that order, or of the highest one that the budget allows."""
    while order and Space.count_bytes(variables, order, basis) > MOST_TABLE_BYTES:
        order -= 1
    return _built(variables, order, basis, vector_path())


@lru_cache(maxsize=6)
def _built(variables: int, order: int, basis: Basis, path: str) -> Space:
    return Space(variables, order, basis, path)
