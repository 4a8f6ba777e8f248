"""Mackey and Glass's model of blood cell production, a delay equation that is chaotic for this delay."""

from dacsp import Problem, der

problem = Problem(time=(-17, 200))
x = problem.trajectory("x")
earlier = x(problem.time - 17)
problem.add((x == 1.2).during(-17, 0), (der(x) == 0.2 * earlier / (1 + earlier**10) - 0.1 * x).during(0, 200))
