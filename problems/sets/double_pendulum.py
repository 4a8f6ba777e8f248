"""The double pendulum of Rajyaguru et al. (2015), with unit masses and lengths. Its first angle is known to 1%."""

from dacsp import Problem, cos, der, pi, sin

problem = Problem(time=(0, 4))
a, b, g = problem.trajectory("a"), problem.trajectory("b"), 9.81
problem.add(
    (2 + cos(b)) * der(a, 2) + cos(b) * der(b, 2) + 2 * g * sin(a) == sin(b) * (der(a) + der(b)) ** 2,
    (1 + cos(b)) * der(a, 2) + der(b, 2) + g * sin(a + b) == -sin(b) * der(a) ** 2,
)
problem.add(a(0).within(0.99 * 3 * pi / 4, 1.01 * 3 * pi / 4), b(0) == -11 * pi / 20)
problem.add(der(a)(0) == 0.43, der(b)(0) == 0.67)
