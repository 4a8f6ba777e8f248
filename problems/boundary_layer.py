"""Convection against diffusion, with a layer at the right end. System 4 of Rohou et al."""

from dacsp import Problem, der

problem = Problem(time=(0, 1))
x = problem.trajectory("x")
problem.add(der(x, 2) == 5 * der(x), x(0) == 1, x(1) == 0)
problem.add(der(x)(0).within(-10, 10), der(x)(1).within(-10, 10))
