"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns the axes."""

from dacsp.extras import require

require("matplotlib", "plot", "plotting")

from dacsp.plots.planes import plot_boxes, plot_phase  # noqa: E402
from dacsp.plots.tree import plot_tree  # noqa: E402
from dacsp.plots.tubes import plot_reach, plot_tube  # noqa: E402

__all__ = ["plot_boxes", "plot_phase", "plot_reach", "plot_tree", "plot_tube"]
