"""A chain of damped masses and springs, whose first and last masses are joined by a rigid bar. The index is 3.

The states are the positions, the velocities and the bar's force. The input is a fading push on the first mass.
"""

import numpy as np
from scipy import sparse

from dacsp import LinearDAE, Star


def chain(masses, mass=100, spring=2, damper=5):
    """E, A and B. Each mass is tied to its neighbours and to the ground, and the two at the ends also to a wall."""
    ties = sparse.diags([1.0, -3.0, 1.0], [-1, 0, 1], shape=(masses, masses))
    bar = sparse.coo_array(([1, -1], ([0, 0], [0, masses - 1])), shape=(1, masses))
    E = sparse.diags(np.repeat([1.0, mass, 0.0], [masses, masses, 1]))
    A = sparse.bmat([[None, sparse.identity(masses), None], [spring * ties, damper * ties, -bar.T], [bar, None, None]])
    return E, A, np.eye(2 * masses + 1, 1, -masses)


masses = 5
(E, A, B), Au = chain(masses), [[-0.1]]
system = LinearDAE(E, A, B, Au)

# At rest, with a push from 1 to 2, and with the middle mass up to 0.1 from its place.
middle, speed, push = np.eye(2 * masses + 2)[[masses // 2, masses + masses // 2, -1]]
star = system.consistent(Star(np.transpose([push, middle]), [[1, 0], [-1, 0], [0, 1], [0, -1]], [2, -1, 0.1, 0.1]))
T, steps = 100, 1000

unsafe = {"middle mass beyond 0.11": (-middle, -0.11), "both far and fast": ([-middle, -speed], [-0.05, -0.01])}
