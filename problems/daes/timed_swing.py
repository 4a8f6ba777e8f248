"""A boundary problem of index 3: how fast must the pendulum be pushed, to pass the vertical at t = 1?"""

from dacsp import Problem, der

problem = Problem(time=(0, 1))
x, y, tension = problem.trajectory("x"), problem.trajectory("y"), problem.trajectory("tension")
problem.add(der(x, 2) == -tension * x, der(y, 2) == -tension * y - 1, x**2 + y**2 == 1)
problem.add(x(0) == 0.6, y(0) <= 0, der(x)(0).within(-1, 1), x(1) == 0)
