"""Two rigidly joined rotating masses, driven by harmonic torques at both ends. The index is 2.

The states are the two angular velocities and the two torques in the joint. The inputs are the outer torques.
"""

import numpy as np

from dacsp import LinearDAE, Star

E = np.diag([1, 2, 0, 0])  # the moments of inertia
A = [
    [0, 0, 1, 0],
    [0, 0, 0, 1],
    [0, 0, -1, -1],  # action and reaction
    [-1, 1, 0, 0],  # one speed
]
B, Au = np.eye(4, 2), [[0, 1], [-1, 0]]
system = LinearDAE(E, A, B, Au)

# At rest, with the first torque from 0.3 to 0.5 and the second from 0.9 to 1.1.
star = system.consistent(Star(np.eye(6, 2, -4), [[1, 0], [-1, 0], [0, 1], [0, -1]], [0.5, -0.3, 1.1, -0.9]))
T, steps = 10, 1000

joint = np.eye(6)[2]
unsafe = {"joint torque below -0.9": (joint, -0.9), "joint torque above 1": (-joint, -1)}
