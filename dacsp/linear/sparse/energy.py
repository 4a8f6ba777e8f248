"""The energy `x E x` of circuits and flows, as an inner product.

A passive system that is projected in it stays passive. In other inner products, fast modes that a Krylov space has not
resolved may seem to grow.
"""

import numpy as np
from scipy import sparse

from contractors.arithmetic.boxes import Floats

_INPUT_WEIGHT = 1e3  # they drive the states and are not driven back, so the projection should hardly change them
_FLOOR = 1e-13  # keeps the product definite where the states have no energy


def is_energy(mass: sparse.csr_array) -> bool:
    return bool((mass != mass.T).nnz == 0 and mass.diagonal().min() >= 0)


def overlaps(mass: sparse.csr_array, basis: Floats, units: Floats) -> Floats:
    """The weights on the other rows of the last row's projection. The rows hold states, and then inputs, in `units`."""
    order = mass.shape[0]
    states, inputs = basis[:, :order] * units[:order], basis[:, order:]
    products = states @ (mass @ states.T)
    products = np.nan_to_num(products / np.abs(products).max())
    products += _INPUT_WEIGHT * inputs @ inputs.T + _FLOOR * np.eye(len(basis))
    return np.asarray(np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=0)[0])
