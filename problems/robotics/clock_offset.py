"""Two sensors record one turn rate, each by its own clock. How far apart are the clocks? The answer is 0.37 s."""

import numpy as np

from dacsp import Problem, Tube

times = np.linspace(0, 10, 1001)


def recording(offset):
    rate = np.sin(times + offset) + np.sin(2.3 * (times + offset)) / 2
    return Tube.from_samples(times, rate, error=0.01, slope=2.2)


problem = Problem(time=(0, 10))
gyroscope, camera = problem.trajectory("gyroscope", recording(0)), problem.trajectory("camera", recording(0.37))
offset = problem.variable("offset", (-1, 1))
problem.add((camera == gyroscope(problem.time + offset)).during(1, 9))
