"""Move a cart by 1 in unit time, from rest to rest, with the least effort. The force is a parabola in time."""

from dacsp import Problem, der, integral

problem = Problem(time=(0, 1))
x, t = problem.trajectory("x"), problem.time
a, b, c = (problem.variable(name, (-20, 20)) for name in "abc")
force = a + b * t + c * t**2
problem.add(der(x, 2) == force, x(0) == 0, der(x)(0) == 0, x(1) == 1, der(x)(1) == 0)

objective = integral(force**2)(1)
