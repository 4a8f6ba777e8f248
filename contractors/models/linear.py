"""Linear systems whose entries are models, after section 4.1 of Rajyaguru et al."""

import numpy as np

from contractors._kernel import Op, Space
from contractors.arithmetic.boxes import entire, points
from contractors.models.spaces import Models

_MOST_SWEEPS = 20


def solve_linear(space: Space, matrix: Models, right: Models) -> Models:
    """Models of the x with `matrix @ x == right`. If they are bounded, the matrix is regular at every point."""
    try:
        inverse = np.linalg.inv(matrix[..., 0])
    except np.linalg.LinAlgError:
        inverse = np.full(matrix.shape[:2], np.nan)
    if not np.isfinite(inverse).all():
        return space.constants(entire(len(right)))
    # A solution also solves any combination of the rows, and this one makes the matrix nearly the identity.
    system = space.matmul(space.constants(points(inverse)), np.concatenate([matrix, right[:, None]], axis=1))
    solution = _eliminate(space, system)
    for _ in range(_MOST_SWEEPS if len(right) > 1 else 0):
        before = solution[:, -1].copy()
        _sweep(space, system, solution)
        if not (solution[:, -1] < 0.9 * before).any():
            break
    return solution


def polynomials(models: Models) -> Models:
    """Without their remainders."""
    bare = models.copy()
    bare[..., -1] = 0
    return bare


def _eliminate(space: Space, system: Models) -> Models:
    """Gaussian elimination on a matrix with its right side as the last column."""
    rows, count = system.copy(), len(system)
    for k in range(count):
        rest = rows[k, k + 1 :]
        rest[:] = space.matmul(
            space.apply(Op.DIV, space.constants(points([[1.0]])), rows[k, k][None, None]), rest[None]
        )[0]
        rows[k + 1 :, k + 1 :] = space.apply(
            Op.SUB, rows[k + 1 :, k + 1 :], space.matmul(rows[k + 1 :, k, None], rest[None])
        )
    solution = rows[:, count].copy()
    for k in reversed(range(count - 1)):
        solution[k] = space.apply(Op.SUB, solution[k], _dot(space, rows[k, k + 1 : count], solution[k + 1 :]))
    return solution


def _sweep(space: Space, system: Models, solution: Models) -> None:
    """Gauss-Seidel: for any p, row i gives x_i = p + (c_i - G_ii p - the sum of the other G_ij x_j) / G_ii."""
    for i, row in enumerate(system):
        guess = solution.copy()
        guess[i, -1] = 0
        residual = space.apply(Op.SUB, row[-1], _dot(space, row[:-1], guess))
        better = space.apply(Op.ADD, guess[i], space.apply(Op.DIV, residual, row[i]))
        if better[-1] < solution[i, -1]:
            solution[i] = better


def _dot(space: Space, a: Models, b: Models) -> Models:
    product: Models = space.matmul(a[None], b[:, None])[0, 0]
    return product
