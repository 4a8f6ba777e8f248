"""Bratu's model of ignition, with a cool and a hot steady state. System 6 of Rohou et al."""

from dacsp import Problem, der, exp

problem = Problem(time=(0, 1))
x = problem.trajectory("x")
problem.add(der(x, 2) == -exp(x), x(0) == 0, x(1) == 0)
problem.add(der(x)(0).within(-20, 20), der(x)(1).within(-20, 20))
