"""Stokes flow in the unit square with no slip at the walls, on a staggered grid. The index is 2.

The states are the velocities on the inner faces and the pressures in the cells. The input drags the top row of faces.
"""

import numpy as np
from scipy import sparse

from dacsp import LinearDAE, Star


def stokes(lines):
    """E, A and B for that many inner grid lines each way, with `3 lines**2 + 4 lines` states."""
    cells = lines + 1
    eye, kron = sparse.identity, sparse.kron
    difference = cells * sparse.diags([-1.0, 1.0], [0, 1], shape=(lines, cells))  # from cells to faces
    normal = -difference @ difference.T
    # A wall along a velocity is half a cell away from it.
    tangential = -difference.T @ difference - 2 * cells**2 * sparse.diags(np.r_[1, np.zeros(lines - 1), 1])
    viscosity = sparse.block_diag([sparse.kronsum(normal, tangential), sparse.kronsum(tangential, normal)])
    # Only differences of pressure matter, so that of the first cell is 0.
    gradient = sparse.vstack([kron(eye(cells), difference), kron(difference, eye(cells))], format="csc")[:, 1:]
    faces, pressures = gradient.shape
    E = sparse.diags(np.repeat([1.0, 0.0], [faces, pressures]))
    A = sparse.bmat([[viscosity, -gradient], [-gradient.T, None]])
    B = np.zeros((faces + pressures, 1))
    B[lines * lines : lines * cells] = 2 * cells**2
    return E, A, B


lines = 20
(E, A, B), Au = stokes(lines), [[0]]
system = LinearDAE(E, A, B, Au)

# The fluid is at rest, and the lid starts to move at a speed from 1 to 2.
order = system.states + 1
star = system.consistent(Star(np.eye(order, 1, 1 - order), [1, -1], [2, -1]))
T, steps = 0.2, 100

centre = np.eye(1, order, lines * (lines // 2) + lines // 2)
unsafe = {"backflow above 0.3": (centre, -0.3), "backflow above 0.5": (centre, -0.5)}
