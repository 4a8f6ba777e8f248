"""A submarine at an unknown place sees five rocks. Each is one of 1,000 on its map, and they all look alike."""

import random

from dacsp import Problem, der, one_of

draw = random.Random(7)
seen = {1: (3, 1), 2: (-2, 4), 3: (1, -3), 4: (-4, -1), 5: (2, 2)}  # east and north of the submarine, at each time
rocks = [(draw.randint(0, 4000) / 8, draw.randint(0, 4000) / 8) for _ in range(995)]
rocks += [(120 + 2 * t + a, 310 + t**2 / 2 + b) for t, (a, b) in seen.items()]

problem = Problem(time=(0, 5))
east, north = problem.trajectory("east"), problem.trajectory("north")
problem.add(der(east) == 2, der(north) == problem.time)
for t, (a, b) in seen.items():
    x, y = east(t) + a, north(t) + b
    problem.add(one_of(*([x.within(e - 0.25, e + 0.25), y.within(n - 0.25, n + 0.25)] for e, n in rocks)))
