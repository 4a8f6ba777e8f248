"""Range-only localisation. A vehicle that starts anywhere measures its speed and its heading 10,000 times, and its
distance to one of three beacons every four seconds. The measurements are made up from a known path."""

import numpy as np

from dacsp import Problem, Tube, cos, der, sin

SAMPLES, DURATION, BEACONS = 10_000, 64, [(-40, -30), (50, -20), (0, 60)]


def survey(samples):
    """The true path is (30 cos(t / 10), 20 sin(t / 5)). Its heading is unwrapped."""
    times = np.linspace(0, DURATION, samples + 1)
    velocity = -3 * np.sin(times / 10) + 4j * np.cos(times / 5)
    ranges = [
        (t, BEACONS[k % 3], round(abs(complex(30 * np.cos(t / 10), 20 * np.sin(t / 5)) - complex(*BEACONS[k % 3])), 2))
        for k, t in enumerate(range(2, DURATION, 4))
    ]
    speeds = Tube.from_samples(times, np.abs(velocity), error=0.01, between="linear")
    return speeds, Tube.from_samples(times, np.unwrap(np.angle(velocity)), error=0.002, between="linear"), ranges


def localise(speeds, headings, ranges):
    problem = Problem(time=(0, DURATION))
    east, north = problem.trajectory("east"), problem.trajectory("north")
    speed, heading = problem.input("speed", speeds), problem.input("heading", headings)
    problem.add(der(east) == speed * cos(heading), der(north) == speed * sin(heading))
    for t, (a, b), distance in ranges:
        problem.add(((east(t) - a) ** 2 + (north(t) - b) ** 2).within((distance - 0.1) ** 2, (distance + 0.1) ** 2))
    return problem


problem = localise(*survey(SAMPLES))
