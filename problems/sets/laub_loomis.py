"""Laub and Loomis's network of seven enzymes, each uncertain at the start."""

from dacsp import Problem, der

problem = Problem(time=(0, 20))
a, b, c, d, e, f, g = enzymes = [problem.trajectory(name) for name in "abcdefg"]
problem.add(
    der(a) == 1.4 * c - 0.9 * a,
    der(b) == 2.5 * e - 1.5 * b,
    der(c) == 0.6 * g - 0.8 * b * c,
    der(d) == 2 - 1.3 * c * d,
    der(e) == 0.7 * a - d * e,
    der(f) == 0.3 * a - 3.1 * f,
    der(g) == 1.8 * f - 1.5 * b * g,
)
for enzyme, level in zip(enzymes, [1.2, 1.05, 1.5, 2.4, 1, 0.1, 0.45], strict=True):
    problem.add(enzyme(0).within(level - 0.05, level + 0.05))
