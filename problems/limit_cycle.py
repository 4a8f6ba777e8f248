"""A segment of starts that winds onto the unit circle. System 10 of Rohou et al."""

from dacsp import Problem, der

problem = Problem(time=(0, 5))
x, y = problem.trajectory("x"), problem.trajectory("y")
pull = 0.1 * (1 - x**2 - y**2)
problem.add(der(x) == -y + x * pull, der(y) == x + y * pull, x(0).within(0.7, 1.3), y(0) == 0)
