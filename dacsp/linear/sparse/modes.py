"""The motion within a Krylov space: `H y' = (s H - I) y`, where the small matrix H stands for `(s E - A)^-1 E`.

Stiff modes make H nearly singular, so it is never inverted. A Padé approximant that vanishes at infinity takes the
place of the exponential, with as many squarings as the modes that matter need.
"""

import math

import numpy as np

from contractors.arithmetic.boxes import Floats

FASTEST = 1e9  # a mode with a larger |rate| * step is taken to have died out within the step
_DEAD = -40  # so is one whose rate * step has a real part below this
_SLIGHT = 1e-12  # a mode with a smaller share of the start is rounding
_DEGREE = 7
_LEAST_SQUARINGS = 4


def _roots(degree: int, other: int) -> np.typing.NDArray[np.complex128]:
    """Of the numerator of the exponential's Padé approximant with these two degrees."""
    weights = [math.comb(degree, j) / math.perm(degree + other, j) for j in range(degree + 1)]
    return np.roots(weights[::-1]).astype(complex)


_ZEROS, _POLES = _roots(_DEGREE - 1, _DEGREE), -_roots(_DEGREE, _DEGREE - 1)


def trajectory(small: Floats, shift: float, step: float, count: int) -> Floats:
    """Columns `y(step)` to `y(count * step)`, from the first unit vector. They may overflow."""
    advance = _propagator(small, shift, step)
    columns = advance[:, :1]
    while columns.shape[1] < count:
        columns = np.hstack([columns, advance @ columns[:, : count - columns.shape[1]]])
        advance = advance @ advance
    return columns


def _propagator(small: Floats, shift: float, step: float) -> Floats:
    identity = np.eye(len(small))
    values, vectors = np.linalg.eig(small)
    shares = np.abs(np.linalg.lstsq(vectors, identity[0], rcond=None)[0])
    exponents = step * (shift - 1 / values)
    alive = (shares > _SLIGHT) & (exponents.real > _DEAD) & (np.abs(exponents) < FASTEST)
    squarings = max(math.ceil(math.log2(np.abs(exponents[alive]).max(initial=1))), _LEAST_SQUARINGS)
    motion = math.ldexp(step, -squarings) * (shift * small - identity)
    # With z = motion / H, each factor (1 - z / zero) / (1 - z / pole) is (H - motion / zero) / (H - motion / pole).
    product = np.linalg.solve(small - motion / _POLES[-1], small)
    for zero, pole in zip(_ZEROS, _POLES, strict=False):
        product = np.linalg.solve(small - motion / pole, (small - motion / zero) @ product)
    return np.linalg.matrix_power(product.real, 2**squarings)
