"""Convection with a quadratic source. Most starting slopes blow up. System 5 of Rohou et al."""

from dacsp import Problem, der

problem = Problem(time=(0, 1))
x = problem.trajectory("x")
problem.add(der(x, 2) == -10 * (der(x) + x**2), x(0) == 0, x(1) == 0.5)
problem.add(der(x)(0).within(-20, 20), der(x)(1).within(-20, 20))
