"""Two masses on two rods, let go from the horizontal. The forces in the rods are unknown."""

from dacsp import Problem, der

problem = Problem(time=(0, 4))
x1, y1, x2, y2, upper, lower = map(problem.trajectory, ["x1", "y1", "x2", "y2", "upper", "lower"])
dx, dy = x2 - x1, y2 - y1
problem.add(der(x1, 2) == lower * dx - upper * x1, der(y1, 2) == lower * dy - upper * y1 - 1, x1**2 + y1**2 == 1)
problem.add(der(x2, 2) == -lower * dx, der(y2, 2) == -lower * dy - 1, dx**2 + dy**2 == 1)
problem.add(y1(0) == 0, y2(0) == 0, x1(0) >= 0, dx(0) >= 0, der(y1)(0) == 0, der(y2)(0) == 0)
