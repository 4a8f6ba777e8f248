"""Which initial blood levels keep a drug in its therapeutic range for two hours? System 7 of Rohou et al."""

from dacsp import Problem, der, log

problem = Problem(time=(0, 6))
gut, blood = problem.trajectory("gut"), problem.trajectory("blood")
problem.add(der(gut) == -0.7 * gut, der(blood) == 0.7 * gut - log(2) / 5 * blood, gut(0) == 1.25)
problem.add(blood.within(1.1, 1.3).during(1, 3))
