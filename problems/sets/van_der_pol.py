"""Van der Pol's oscillator from a box of starts, once around its limit cycle."""

from dacsp import Problem, der

problem = Problem(time=(0, 7))
x, y = problem.trajectory("x"), problem.trajectory("y")
problem.add(der(x) == y, der(y) == (1 - x**2) * y - x, x(0).within(1.25, 1.55), y(0).within(2.35, 2.45))
