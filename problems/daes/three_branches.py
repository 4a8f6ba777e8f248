"""The algebraic equation has three roots at the start, and each begins a solution of its own."""

from dacsp import Problem, der

problem = Problem(time=(0, 1))
x, y = problem.trajectory("x"), problem.trajectory("y")
problem.add(der(x) == y - x, y**3 - 4 * y == x, x(0) == 0.5)
