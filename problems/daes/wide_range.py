"""An index-1 system whose parameter ranges over a factor of eight."""

from dacsp import Problem, der, sin, sqrt

problem = Problem(time=(0, 0.25))
x, y, k = problem.trajectory("x"), problem.trajectory("y"), problem.variable("k", (0.5, 4))
problem.add(der(x) == -k * x - 0.1 * y, y - sin(k) / sqrt(y) == 25 * x, x(0) == 1, y(0).within(20, 30))
