"""A source charges a capacitor through a resistor and a diode. No formula gives the diode's voltage."""

from dacsp import Problem, der, exp, sin

problem = Problem(time=(0, 10))
output, diode, current = map(problem.trajectory, ["output", "diode", "current"])
problem.add(
    current == 0.001 * (exp(diode / 0.1) - 1),
    2 * sin(problem.time) == current + diode + output,
    der(output) == current - output / 10,
    output(0) == 0,
)
