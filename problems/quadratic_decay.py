"""Second-order decay from an interval of starts. System 8 of Rohou et al."""

from dacsp import Problem, der

problem = Problem(time=(0, 5))
x = problem.trajectory("x")
problem.add(der(x) == -(x**2), x(0).within(0.1, 0.4))
