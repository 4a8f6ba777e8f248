"""Prey and predators, whose numbers at the start are only roughly known."""

from dacsp import Problem, der

problem = Problem(time=(0, 5.5))
prey, predators = problem.trajectory("prey"), problem.trajectory("predators")
problem.add(der(prey) == 2 * prey * (1 - predators), der(predators) == -predators * (1 - prey))
problem.add(prey(0).within(0.95, 1.05), predators(0).within(2.95, 3.05))
