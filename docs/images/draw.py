"""Draws the pictures of the manual."""

import runpy
from pathlib import Path

from dacsp import Problem, der, observed
from dacsp.plots import plot_boxes, plot_phase, plot_tree, plot_tube
from dacsp.plots.saving import new_figure, overview, save_figure

HERE = Path(__file__).parent

bratu = runpy.run_path(str(HERE.parents[1] / "problems" / "bratu.py"))["problem"].solve()
save_figure(overview(bratu, f"{bratu.status}: {bratu.message}"), HERE / "bratu.png")

problem = Problem(time=(0, 30))
tea, rate = problem.trajectory("tea"), problem.variable("rate", (0.01, 0.2))
problem.add(der(tea) == -rate * (tea - 20), tea(0).within(50, 100))
problem.add(observed(tea, [2, 5, 10, 20, 30], [83.6, 74.3, 62.7, 45.5, 35.8], error=2.5))
fit = problem.solve()

figure, axes = new_figure(4)
plot_tube(fit, tea, axes[0]).set_title("Cooling tea, read to 2.5 degrees")
plot_boxes(fit, rate, tea(0), axes[1]).set_title("The rates and starts that fit")
plot_phase(bratu, "x", "der(x)", axes[2]).set_title("Bratu's problem")
plot_tree(bratu, axes[3]).set_title("Its search")
save_figure(figure, HERE / "plots.png")
