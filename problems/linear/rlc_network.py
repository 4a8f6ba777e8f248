"""A source feeds a load through a series RLC filter, in SI units. A capacitor across the source makes the index 2.

The states are three node voltages, the coil's current and the source's current. The source is a 1 MHz wave.
"""

import numpy as np

from dacsp import LinearDAE, Star

bypass, series, coil, load = 1e-12, 2.5e-10, 1e-4, 50.0
rate = 2e6 * np.pi

E = [
    [bypass + series, -series, 0, 0, 0],
    [-series, series, 0, 0, 0],
    [0, 0, 0, 0, 0],
    [0, 0, 0, coil, 0],
    [0, 0, 0, 0, 0],
]
A = [
    [0, 0, 0, 0, 1],  # Kirchhoff's current law at the three nodes
    [0, 0, 0, -1, 0],
    [0, 0, -1 / load, 1, 0],
    [0, 1, -1, 0, 0],  # the coil
    [-1, 0, 0, 0, 0],  # the source
]
B, Au = np.eye(5, 2, -4), [[0, rate], [-rate, 0]]
system = LinearDAE(E, A, B, Au)

# The wave starts at zero, with an amplitude from 0.9 to 1.1 V. The series capacitor holds up to 0.5 V either way.
V = np.eye(7)[:, [6, 1]]
star = system.consistent(Star(V, [[1, 0], [-1, 0], [0, 1], [0, -1]], [1.1, -0.9, 0.5, 0.5]))
T, steps = 2e-5, 400

z = np.eye(7)
unsafe = {"capacitor above 13 V": (z[1] - z[0], -13), "coil above 25 mA": (-z[3], -0.025)}
