"""An integro-differential equation whose two end values lie on the unit circle. System 1 of Rohou et al."""

from dacsp import Problem, der, integral

problem = Problem(time=(0, 1))
x = problem.trajectory("x")
problem.add(der(x) == 1 - 2 * x - 5 * integral(x), x(0) ** 2 + x(1) ** 2 == 1)
