"""A drug is injected into the plasma, and spreads to the tissue. Which rates explain an assay that is good to 5%?"""

from pathlib import Path

from dacsp import Problem, der, observed, read_measurements

assay = read_measurements(Path(__file__).with_name("two_compartments.csv"))

problem = Problem(time=(0, 8))
plasma, tissue = problem.trajectory("plasma"), problem.trajectory("tissue")
clearance = problem.variable("clearance", (0.1, 1))
outward, back = problem.variable("outward", (0.5, 2)), problem.variable("back", (0.2, 1.5))
exchange = outward * plasma - back * tissue
problem.add(der(plasma) == -clearance * plasma - exchange, der(tissue) == exchange, plasma(0) == 10, tissue(0) == 0)
problem.add(observed(plasma, assay["hours"], assay["plasma"], relative=0.05))
