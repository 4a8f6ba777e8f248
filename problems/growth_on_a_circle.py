"""Exponential growth whose two end values lie on the unit circle. System 2 of Rohou et al."""

from dacsp import Problem, der

problem = Problem(time=(0, 1))
x = problem.trajectory("x")
problem.add(der(x) == x, x(0) ** 2 + x(1) ** 2 == 1)
