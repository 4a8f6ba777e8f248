"""A box of starts that a saddle shears. System 9 of Rohou et al."""

from dacsp import Problem, der

problem = Problem(time=(0, 1))
x, y = problem.trajectory("x"), problem.trajectory("y")
problem.add(der(x) == -x - 2 * y, der(y) == -3 * x - 2 * y)
problem.add(x(0).within(5.9, 6.1), y(0).within(3.9, 4.1))
