"""A mass on a rod, in Cartesian coordinates: index 3. The solver finds the rest of the start."""

from dacsp import Problem, der

problem = Problem(time=(0, 10))
x, y, tension = problem.trajectory("x"), problem.trajectory("y"), problem.trajectory("tension")
problem.add(der(x, 2) == -tension * x, der(y, 2) == -tension * y - 1, x**2 + y**2 == 1)
problem.add(x(0) == 0.6, y(0) <= 0, der(x)(0) == 0)
