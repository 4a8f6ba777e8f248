"""A quarter period of an oscillator, with no bound on its speed. System 3 of Rohou et al."""

from dacsp import Problem, der, pi

problem = Problem(time=(0, pi / 2))
x = problem.trajectory("x")
problem.add(der(x, 2) == -x, x(0) == 0, x(pi / 2) == 2)
